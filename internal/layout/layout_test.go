// Package layout has the tests of the module as a whole.
package layout_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/go-mcdata/go-mcdata"

func goCommand(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK=off")
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return string(out)
}

func under(path string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") })
}

func TestImportsPointOneWay(t *testing.T) {
	services := []string{"sds", "fd", "adhoc"}
	listing := goCommand(t, "../..", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	imports := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(listing, module+"/", "")) {
		words := strings.Fields(line)
		imports[words[0]] = words[1:]
	}
	// reach follows our own packages, and stops at those of other modules.
	var reach func(string) []string
	reach = func(pkg string) (all []string) {
		for _, imported := range imports[pkg] {
			all = append(append(all, imported), reach(imported)...)
		}
		return slices.Compact(slices.Sorted(slices.Values(all)))
	}
	require.Contains(t, reach("sds"), "github.com/emiago/sipgo/sip")

	for pkg := range imports {
		bodies := under(pkg, "mime", "msrp", "warning")
		procedures := bodies || under(pkg, services...) || pkg == "mcdata" || under(pkg, "mcdata/session", "mcdata/alert", "mcdata/access")
		for _, imported := range reach(pkg) {
			foreign := strings.Contains(strings.Split(imported, "/")[0], ".")
			wrong := !under(pkg, "examples") && under(imported, "examples", "github.com/prometheus", "github.com/golang-jwt") ||
				!under(pkg, "examples", "mcdata/store/bolt", "mcdata/store/postgres") && under(imported, "go.etcd.io", "github.com/jackc") ||
				bodies && under(imported, append(services, "mcdata")...) ||
				under(pkg, "mcdata") && !under(pkg, "mcdata/mcdatatest") && under(imported, services...) ||
				procedures && foreign && !under(imported, "github.com/emiago/sipgo/sip", "github.com/pion/sdp", "github.com/google/uuid", "golang.org/x")
			assert.False(t, wrong, "%s imports %s", pkg, imported)
		}
	}
}

// vendorModule returns a module that holds one file, and depends on this one.
func vendorModule(t *testing.T, name, source string) string {
	t.Helper()
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	// Our own requirements stand in for go mod tidy, which would need the network.
	dir := t.TempDir()
	for name, content := range map[string]string{name: source, "go.mod": read(t, "go.mod"), "go.sum": read(t, "go.sum")} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	goCommand(t, dir, "mod", "edit", "-module", "example.com/vendor", "-require", module+"@v0.0.0", "-replace", module+"="+root)
	return dir
}

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("../..", name))
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func TestREADMEExampleRunsInAnotherModule(t *testing.T) {
	example := regexp.MustCompile("(?s)```go\n(.*?)```\n\n```text\n(.*?)```").FindStringSubmatch(read(t, "README.md"))
	require.NotNil(t, example)
	assert.Equal(t, example[2], goCommand(t, vendorModule(t, "main.go", example[1]), "run", "."))
}

func TestOracleExampleRunsInAnotherModule(t *testing.T) {
	example := regexp.MustCompile("(?s)```go\n(package .*?)```").FindStringSubmatch(read(t, "docs/oracle.md"))
	require.NotNil(t, example)
	assert.Contains(t, goCommand(t, vendorModule(t, "server_test.go", example[1]), "test", "-v", "-run", "Conformance/9.2.2.4.2"), "--- PASS: TestConformance/9.2.2.4.2/group_SDS:_accepted")
}
