package main

import (
	"bytes"
	_ "embed"
	"html/template"
	"os"
	"strings"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime"
)

//go:embed page.html
var pageText string

// The template escapes markup. plain also shows the characters that would reorder or hide text.
var page = template.Must(template.New("").Funcs(template.FuncMap{
	"plain":     cli.Printable,
	"departure": func(d mime.Departure) string { return cli.Printable(string(d)) },
	"lines": func(text string) string {
		var b strings.Builder
		printIndented(&b, "", text)
		return b.String()
	},
	"value": valueOf, "octets": octetsOf, "explain": mcdatatest.Explain,
}).Parse(pageText))

func writePage(path string, files []explained) error {
	var html bytes.Buffer
	if err := page.Execute(&html, files); err != nil {
		return err
	}
	return os.WriteFile(path, html.Bytes(), 0o666)
}

func isPage(path string) bool { return strings.Contains(strings.ToLower(path), ".htm") }
