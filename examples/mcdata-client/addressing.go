package main

import (
	"cmp"
	"context"
	"flag"
	"slices"
	"strings"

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
	adHoc, criteria      string
	urgency              mcdata.Urgency
}

func (a *addressing) register(f *flag.FlagSet) {
	f.StringVar(&a.to, "to", "", "the `user` to send to")
	f.StringVar(&a.group, "group", "", "the `group` to send to")
	f.StringVar(&a.alias, "alias", "", "the functional `alias` to send to")
	f.StringVar(&a.as, "as", "", "an active functional `alias` of yours to send under")
	f.StringVar(&a.adHoc, "adhoc", "", "the `users` of an ad hoc group, with commas between them")
	f.StringVar(&a.criteria, "criteria", "", "the `tags` that the users of an ad hoc group all have, likewise")
	urgencyFlag(f, &a.urgency)
}

func (a *addressing) message(c *client) (m sds.Message, err error) {
	given := slices.DeleteFunc([]string{a.to, a.group, a.alias, a.adHoc, a.criteria}, func(value string) bool { return value == "" })
	switch m.Urgency = a.urgency; {
	case len(given) != 1:
		err = cli.Usage("give one of -to, -group, -alias, -adhoc and -criteria")
	case a.to != "":
		m.To, err = resolve("-to", a.to, c.users())
	case a.group != "":
		m.Group, err = resolve("-group", a.group, c.groups())
	case a.alias != "":
		m.ToAlias, err = resolve("-alias", a.alias, c.aliases())
	case a.adHoc != "":
		for name := range strings.SplitSeq(a.adHoc, ",") {
			user, failure := resolve("-adhoc", strings.TrimSpace(name), c.users())
			m.AdHoc.Users, err = append(m.AdHoc.Users, user), cmp.Or(err, failure)
		}
	default:
		for tag := range strings.SplitSeq(a.criteria, ",") {
			m.AdHoc.Criteria = append(m.AdHoc.Criteria, mcdata.Criterion(tag))
		}
	}
	c.adHoc = m.AdHoc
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
