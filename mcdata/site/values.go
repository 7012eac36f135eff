package site

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// The file is read from YAML's node tree, since decoding into structs would
// lose the lines, and would name Go types in its errors.

// value is a node with its path.
type value struct {
	c    *checker
	node *yaml.Node
	path string
}

// reader stores a value where it belongs.
type reader func(value)

func (v value) fail(format string, args ...any) {
	v.c.failAt(v.node.Line, v.path, fmt.Sprintf(format, args...))
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode && n.Alias != nil {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// enter reads a child. One without a value counts as absent.
func (v value) enter(path string, line int, n *yaml.Node, read reader) {
	v.c.lines[path] = line
	if n = resolve(n); !isNull(n) {
		read(value{v.c, n, path})
	}
}

// fields are the keys of a mapping.
type fields map[string]reader

func (f fields) read(v value) { f.readNew(v, map[string]bool{}, map[*yaml.Node]bool{}) }

// readNew reads the keys that are not done yet; a merge (<<) supplies only those.
func (f fields) readNew(v value, done map[string]bool, visited map[*yaml.Node]bool) {
	if v.node.Kind != yaml.MappingNode {
		v.fail("want keys and values")
		return
	}
	visited[v.node] = true
	var merged []*yaml.Node
	first := map[string]int{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		key, child := resolve(pair[0]), resolve(pair[1])
		read, known := f[key.Value]
		switch {
		case first[key.Value] > 0:
			v.c.failAt(key.Line, v.path, fmt.Sprintf("key %q is already on line %d", key.Value, first[key.Value]))
		case key.Value == "<<" && child.Kind == yaml.SequenceNode:
			merged = child.Content
		case key.Value == "<<":
			merged = []*yaml.Node{child}
		case !known:
			v.c.failAt(key.Line, v.path, fmt.Sprintf("unknown key %q; the keys here are %s", key.Value, strings.Join(slices.Sorted(maps.Keys(f)), ", ")))
		case !done[key.Value]:
			v.enter(strings.TrimPrefix(v.path+"."+key.Value, "."), key.Line, child, read)
		}
		first[key.Value], done[key.Value] = key.Line, true
	}
	for _, n := range merged {
		if n = resolve(n); !visited[n] {
			f.readNew(value{v.c, n, v.path}, done, visited)
		}
	}
}

func list[T any](items *[]T, item func(*T) reader) reader {
	return func(v value) {
		if v.node.Kind != yaml.SequenceNode {
			v.fail("want a list, as in [a, b]")
			return
		}
		*items = make([]T, len(v.node.Content))
		for i, n := range v.node.Content {
			if isNull(resolve(n)) {
				v.c.failAt(n.Line, at(v.path, i), "is empty")
			}
			v.enter(at(v.path, i), n.Line, n, item(&(*items)[i]))
		}
	}
}

// scalar reads a single value with parse, which reports whether it is what is wanted.
func scalar(wanted string, parse func(string) bool) reader {
	return func(v value) {
		if v.node.Kind != yaml.ScalarNode {
			v.fail("want %s, not a list or keys", wanted)
		} else if !parse(strings.TrimSpace(v.node.Value)) {
			v.fail("want %s, not %q", wanted, v.node.Value)
		}
	}
}

func text[T ~string](t *T) reader {
	return scalar("text", func(s string) bool { *t = T(s); return true })
}

func oneOf[T ~string](choices ...T) func(*T) reader {
	return func(t *T) reader {
		return scalar(fmt.Sprintf("one of %v", choices), func(s string) bool {
			*t = T(s)
			return slices.Contains(choices, *t)
		})
	}
}

func flag(b *bool) reader {
	return scalar("true or false", func(s string) bool {
		s = strings.ToLower(s)
		*b = s == "true" || s == "yes" || s == "on"
		return *b || s == "false" || s == "no" || s == "off"
	})
}

func negated(b *bool) reader {
	return func(v value) {
		flag(b)(v)
		*b = !*b
	}
}

func limit(l *mcdata.Limit) reader {
	return scalar("a whole number from 0", func(s string) bool {
		n, err := strconv.ParseInt(strings.ReplaceAll(s, "_", ""), 10, 64)
		*l = mcdata.AtMost(n)
		return err == nil && n >= 0
	})
}

func count(c *int) reader {
	return scalar("a whole number from 1", func(s string) bool {
		n, err := strconv.ParseInt(strings.ReplaceAll(s, "_", ""), 10, 31)
		*c = int(n)
		return err == nil && n > 0
	})
}

func seconds(d *time.Duration) reader {
	return scalar("a number of seconds above 0", func(s string) bool {
		n, err := strconv.ParseFloat(strings.ReplaceAll(s, "_", ""), 64)
		*d = time.Duration(math.Round(n * float64(time.Second)))
		return err == nil && n < 9e9 && *d > 0
	})
}

func instant(t *time.Time) reader {
	return scalar("a time with its zone, such as 2030-01-31T12:00:00Z", func(s string) bool {
		var err error
		*t, err = time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(s), " ", "T", 1))
		return err == nil && !t.IsZero()
	})
}
