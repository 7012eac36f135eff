package site

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"

	"github.com/go-mcdata/go-mcdata/internal/charset"
)

// Load reads a site file, and the documents that it names. The error names each fault with its file and line.
func Load(path string) (*Site, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("site file: %w", err)
	}
	return parse(path, data)
}

// Parse reads the text of a site file, in UTF-8 or UTF-16. It finds documents from the working directory.
func Parse(data []byte) (*Site, error) { return parse("", data) }

func parse(file string, data []byte) (*Site, error) {
	c := checker{file: file, lines: map[string]int{}}
	var config Config
	var paths []string
	var service value
	if root := c.document(data); root != nil {
		configFields(&config, &paths, &service).read(value{&c, root, ""})
	}
	if len(c.faults) > 0 {
		return nil, errors.Join(c.faults...)
	}
	set := c.readDocuments(paths)
	timed := c.merge(&config, set)
	if len(c.faults) > 0 {
		return nil, errors.Join(c.faults...)
	}
	if set.Service != nil {
		over := Config{Service: set.Service.ServiceConfig}
		if service.node != nil {
			serviceFields(&over).read(service)
		}
		if config.Service = over.Service; over.Service != set.Service.ServiceConfig {
			set.Notes = append(set.Notes, set.Service.String()+": the keys under service in the site file come before this document")
		}
	}
	if config.PSI.Participating == "" {
		c.fail("psi.participating", "is required")
	}
	s, err := c.site(config)
	if err == nil {
		s.timed, s.notes = timed, slices.Compact(slices.Sorted(slices.Values(set.Notes)))
	}
	return s, err
}

// document returns the root of the file's one YAML document, or nil.
func (c *checker) document(data []byte) *yaml.Node {
	data, _, err := charset.Sniff(data)
	if err != nil {
		c.failAt(0, "", err.Error())
		return nil
	}
	for i, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) || bytes.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' && r != '\r' }) {
			c.failAt(i+1, "", "is not UTF-8 text; save the file as UTF-8")
			return nil
		}
		if at := bytes.IndexAny(line, "\ufffe\uffff"); at >= 0 { // the decoder would name no line
			r, _ := utf8.DecodeRune(line[at:])
			c.failAt(i+1, "", fmt.Sprintf("has the character %U, which YAML does not allow", r))
			return nil
		}
	}
	var root *yaml.Node
	for d := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var doc yaml.Node
		err := d.Decode(&doc)
		syntax, isSyntax := errors.AsType[*yaml.LoadError](err)
		switch {
		case errors.Is(err, io.EOF):
			return root
		case isSyntax && oddity(data, syntax.Mark.Line) != "":
			c.failAt(syntax.Mark.Line, "", oddity(data, syntax.Mark.Line))
		case isSyntax && syntax.ContextMark.Line > 0 && syntax.ContextMark.Line != syntax.Mark.Line:
			c.failAt(syntax.Mark.Line, "", fmt.Sprintf("%s, %s that starts on line %d", syntax.Message, syntax.ContextMsg, syntax.ContextMark.Line))
		case isSyntax:
			c.failAt(syntax.Mark.Line, "", syntax.Message)
		case err != nil:
			c.failAt(0, "", err.Error())
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
			continue
		case root != nil:
			c.failAt(doc.Line, "", "a second YAML document begins; a site file has one")
		default:
			root = doc.Content[0]
			continue
		}
		return nil
	}
}

// oddity explains a syntax error that comes of pasting or of an editor, and that YAML words badly.
func oddity(data []byte, line int) string {
	lines := bytes.Split(data, []byte("\n"))
	for n := min(line, len(lines)); n >= max(1, line-1); n-- {
		switch text := bytes.TrimLeft(lines[n-1], " "); {
		case n == line && bytes.HasPrefix(text, []byte("\t")):
			return "is indented with a tab; use spaces"
		case n == line && bytes.HasPrefix(text, []byte("```")):
			return "is a Markdown fence; remove it"
		case bytes.Contains(text, []byte("\u00a0")):
			return fmt.Sprintf("line %d has a no-break space; use a plain one", n)
		}
	}
	return ""
}
