package main

import (
	"context"
	"flag"
	"slices"

	"github.com/go-mcdata/go-mcdata/mcdata"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var reportKinds = map[string]tlv.DispositionRequest{
	"none": 0, "delivery": tlv.RequestDelivery, "read": tlv.RequestRead, "both": tlv.RequestDeliveryAndRead,
}

// addressing holds the flags that say whom a message is for.
type addressing struct {
	to, group, alias, as string
	urgency              mcdata.Urgency
}

func (a *addressing) register(f *flag.FlagSet) {
	f.StringVar(&a.to, "to", "", "the `user` to send to")
	f.StringVar(&a.group, "group", "", "the `group` to send to")
	f.StringVar(&a.alias, "alias", "", "the functional `alias` to send to")
	f.StringVar(&a.as, "as", "", "an active functional `alias` of yours to send under")
	urgencyFlag(f, &a.urgency)
}

func (a *addressing) message(c *client) (m sds.Message, err error) {
	switch m.Urgency = a.urgency; {
	case a.to != "" && a.group+a.alias == "":
		m.To, err = resolve("-to", a.to, c.users())
	case a.group != "" && a.to+a.alias == "":
		m.Group, err = resolve("-group", a.group, c.groups())
	case a.alias != "" && a.to+a.group == "":
		m.ToAlias, err = resolve("-alias", a.alias, c.aliases())
	default:
		err = cli.Usage("give one of -to, -group and -alias")
	}
	if err == nil && a.as != "" {
		m.As, err = resolve("-as", a.as, c.aliases())
	}
	// The server would drop the alias without a word.
	if env := c.config.Env; err == nil && m.As != "" {
		if holders, _ := env.Aliases.AliasHolders(context.Background(), m.As); !slices.Contains(holders, env.Client.User) {
			err = cli.Usage("-as: %s is not active for %s", m.As, env.Client.User)
		}
	}
	return m, err
}

func reportKind(name string) (tlv.DispositionRequest, error) {
	request, known := reportKinds[name]
	if !known {
		return 0, cli.Usage("-report: %q is not none, delivery, read or both", name)
	}
	return request, nil
}
