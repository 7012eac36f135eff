package mcdatatest_test

import (
	"cmp"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

var update = flag.Bool("update", false, "write the table of refusals in docs/conformance.md")

const page = "../../docs/conformance.md"

// refusals returns the table's rows: the code's steps in the code's order, with the catalogue's word on each.
func refusals(t *testing.T) string {
	t.Helper()
	var lines []string
	all := tables(t)
	keys := slices.Collect(maps.Keys(all))
	cases := mt.Cases(mt.Selection{})
	place := func(key string) int {
		return slices.IndexFunc(cases, func(c mt.Case) bool { return c.Step.Clause == all[key].rows[0].Step.Clause })
	}
	slices.SortFunc(keys, func(a, b string) int {
		return cmp.Or(cmp.Compare(place(a), place(b)), cmp.Compare(all[a].role, all[b].role), cmp.Compare(all[a].title(), all[b].title()))
	})
	for _, key := range keys {
		tab := all[key]
		var cells []string
		for i, r := range tab.rows {
			for _, v := range tab.verdicts(i) {
				cells = append(cells, strings.TrimPrefix(fmt.Sprintf("%s: %s", r.Step.Number, v), ": "))
			}
		}
		step := tab.rows[0].Step
		role := map[mcdata.Role]string{mcdata.RoleOriginating: "originating", mcdata.RoleControlling: "controlling", mcdata.RoleTerminating: "terminating"}[tab.role]
		lines = append(lines, fmt.Sprintf("| %s%s | %s | %s | %s |\n", map[mcdata.Spec]string{mcdata.TS24281: "TS 24.281 "}[step.Spec], step.Clause, role, tab.title(), strings.Join(slices.Compact(cells), "; ")))
	}
	return strings.Join(lines, "")
}

// title names the kinds of request that the cases have for this clause.
func (tab *table) title() string {
	var titles []string
	for i, c := range tab.cases {
		title, _, _ := strings.Cut(c.Name, ":")
		if title = strings.TrimPrefix(strings.TrimPrefix(title, "one-to-one "), "group "); tab.decides[i] && c.Step.Clause == tab.rows[0].Step.Clause && !slices.Contains(titles, title) && !strings.Contains(title, " after ") {
			titles = append(titles, title)
		}
	}
	return strings.Join(titles, ", ")
}

// verdicts returns a row's refusals, each with the marks of its surest case.
func (tab *table) verdicts(row int) (cells []string) {
	best := map[verdict]mt.Case{}
	rank := func(c mt.Case) int { return 2*int(c.Confidence) + map[bool]int{false: 1}[c.Ruling] }
	for i, c := range tab.cases {
		v := verdict{c.Want.Status, c.Want.Warning}
		if path := tab.paths[i]; tab.decides[i] && path[len(path)-1] == row && tab.refusals[row][v] && rank(c) > rank(best[v]) {
			best[v] = c
		}
	}
	for v, c := range best {
		cell := strings.TrimSuffix(fmt.Sprintf("%d/%s", v.status, strconv.Itoa(int(v.code))), "/0")
		cells = append(cells, cell+[...]string{mt.Unconfirmed: "⁰", mt.OneSource: "¹", mt.Agreed: "²", mt.Text: ""}[c.Confidence]+map[bool]string{true: "†"}[c.Ruling])
	}
	return slices.Sorted(slices.Values(cells))
}

func TestConformancePageHasTheRefusalsOfTheCode(t *testing.T) {
	data, err := os.ReadFile(page)
	require.NoError(t, err)
	table := regexp.MustCompile(`(?s)(\| Clause \| Function \| Request \| Refusals.*?\n\|[-|]+\n)((?:\|[^\n]*\n)*)`)
	want := refusals(t)
	at := table.FindSubmatchIndex(data)
	require.NotNil(t, at)
	if *update {
		require.NoError(t, os.WriteFile(page, slices.Concat(data[:at[4]], []byte(want), data[at[5]:]), 0o600))
		return
	}
	assert.Equal(t, want, strings.ReplaceAll(string(data[at[4]:at[5]]), "\r", ""), "run go test ./mcdata/mcdatatest -run ConformancePage -update")
}

// exported returns the names that the module's packages declare, as package.Name or package.Type.Name.
func exported(t *testing.T) map[string]bool {
	t.Helper()
	names := map[string]bool{}
	require.NoError(t, filepath.WalkDir("../..", func(path string, _ os.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		ast.Inspect(file, func(n ast.Node) bool {
			switch d := n.(type) {
			case *ast.TypeSpec:
				names[file.Name.Name+"."+d.Name.Name] = true
			case *ast.ValueSpec:
				names[file.Name.Name+"."+d.Names[0].Name] = true
			case *ast.FuncDecl:
				name := file.Name.Name
				if d.Recv != nil {
					name += "." + strings.Trim(regexp.MustCompile(`[A-Z]\w*`).FindString(fmt.Sprint(d.Recv.List[0].Type)), "*")
				}
				names[name+"."+d.Name.Name] = true
				return false
			}
			return true
		})
		return nil
	}))
	return names
}

func TestConformancePageNamesOnlyWhatExists(t *testing.T) {
	data, err := os.ReadFile(page)
	require.NoError(t, err)
	names, mentions := exported(t), regexp.MustCompile("`([a-z]+(?:\\.[A-Z]\\w*)+)`").FindAllStringSubmatch(string(data), -1)
	require.NotEmpty(t, mentions)
	for _, mention := range mentions {
		assert.True(t, names[mention[1]], mention[1])
	}
}
