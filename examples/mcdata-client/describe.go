package main

import (
	"fmt"
	"strings"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// describe returns an indication as one line.
func describe(indication mcdata.Indication) string {
	var line string
	switch i := indication.(type) {
	case sds.Received:
		line = string(i.From)
		if i.FromAlias != "" {
			line += " as " + string(i.FromAlias)
		}
		if to := string(i.Group) + string(i.ToAlias); to != "" {
			line += " to " + to
		}
		var contents []string
		for _, p := range i.Payloads {
			contents = append(contents, describePayload(p))
		}
		line += ": " + strings.Join(contents, " ")
	case sds.Report:
		line = fmt.Sprintf("%s by %s (message %s)", i.Disposition, i.From, i.ID)
	default:
		line = fmt.Sprintf("%T", i)
	}
	return cli.Printable(line)
}

func describePayload(p tlv.Payload) string {
	if text, err := p.Text(); err == nil {
		return text
	}
	if at, err := p.Location(); err == nil {
		return fmt.Sprintf("[location %.5f, %.5f]", at.Latitude, at.Longitude)
	}
	if status, err := p.EnhancedStatus(); err == nil {
		return fmt.Sprintf("[status %d]", status)
	}
	return fmt.Sprintf("[%s, %d octets]", p.Type, len(p.Data))
}
