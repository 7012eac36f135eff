// Package document reads group documents (TS 24.481), and user profiles and the
// service configuration (TS 24.484). It takes what the procedures act on, and passes over the rest.
package document

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

const maxSize = 64 << 20

// Place is a file and a line.
type Place struct {
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s: line %d", p.File, p.Line) }

// Set is the documents read so far.
type Set struct {
	Groups  []Group
	Service *Service
	// Faults make the Set unusable. Notes tell of what was passed over or mended.
	Faults []error
	Notes  []string

	profiles []Profile
	groupAt  map[mcdata.GroupID]Place
	seen     map[string]bool // files and folders, by their real paths
}

// Read adds a file, or the .xml files in and below a folder. Its error is about the path itself.
func (s *Set) Read(path string) error {
	if s.seen == nil {
		s.seen, s.groupAt = map[string]bool{}, map[mcdata.GroupID]Place{}
	}
	return s.visit(path, true)
}

// visit follows links, and passes over hidden names: editors and mounts keep copies under those.
func (s *Set) visit(path string, named bool) error {
	stat, err := os.Stat(path)
	isXML := strings.EqualFold(filepath.Ext(path), ".xml")
	if !named && !isXML && (errors.Is(err, fs.ErrNotExist) || err == nil && !stat.IsDir()) {
		return nil
	} else if err != nil {
		return err
	}
	target, err := filepath.EvalSymlinks(path)
	if err != nil || s.seen[target] {
		return err
	}
	if s.seen[target] = true; !stat.IsDir() {
		return s.readFile(path, named)
	}
	entries, err := os.ReadDir(path)
	for i := 0; i < len(entries) && err == nil; i++ {
		if name := entries[i].Name(); !strings.HasPrefix(name, ".") {
			err = s.visit(filepath.Join(path, name), false)
		}
	}
	return err
}

func (s *Set) readFile(path string, named bool) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	data, err := io.ReadAll(io.LimitReader(f, maxSize+1))
	if err = cmp.Or(err, f.Close()); err == nil && len(data) > maxSize {
		err = fmt.Errorf("%s has more than %d octets", path, maxSize)
	}
	if err == nil {
		s.add(path, data, named)
	}
	return err
}

// add reads one document. One of another kind is a fault if it was named, and otherwise only noted.
func (s *Set) add(file string, data []byte, named bool) {
	root, line, err := xmldoc.ParseAny(data)
	if err != nil {
		s.Faults = append(s.Faults, fmt.Errorf("%s: %w", Place{file, line}, err))
		return
	}
	n := node{root, &source{Set: s, file: file, spaces: slices.Concat(commonSpaces, []string{root.Name.Space})}}
	switch name := root.Name.Local; {
	case name == "group":
		s.addGroups(n)
	case name == "mcdata-user-profile", name == "mcvideo-user-profile", name == "mcptt-user-profile":
		s.addProfile(n)
	case name == "service-configuration-info" && isMCData(root.Name.Space):
		s.addService(n)
	case named:
		n.fail("<%s> in %q is not a group document, a user profile or the MCData service configuration", name, root.Name.Space)
	default:
		n.note("<%s> in %q is not a document that is read here", name, root.Name.Space)
	}
}

// isMCData goes by the word, since the namespace is spelt in several ways, and MCPTT's document has the same root.
func isMCData(space string) bool {
	return space == "" || strings.Contains(strings.ToLower(space), "mcdata")
}
