package main

import (
	"bytes"
	_ "embed"
	"html/template"
	"io"
	"os"
	"path/filepath"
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

// isPage reports whether a file has the name of a web page, or begins as ours do.
func isPage(path string) bool {
	const start = "<!DOCTYPE html>"
	head := make([]byte, len(start))
	if f, err := os.Open(path); err == nil {
		_, _ = io.ReadFull(f, head) // a shorter one is none
		_ = f.Close()
	}
	return string(head) == start || strings.HasPrefix(strings.ToLower(filepath.Ext(path)), ".htm")
}
