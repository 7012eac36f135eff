package main

import (
	"cmp"
	"flag"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// identity holds the flags that say which client this is, and that prove it.
type identity struct {
	publicID, device string
	token, password  string
	behindCore       bool
}

func (i *identity) addIdentityFlags(f *flag.FlagSet) {
	f.StringVar(&i.publicID, "public-id", "", "your public `identity` (default that of your binding in the site file, or else your MCData ID)")
	f.StringVar(&i.device, "device", "", "a `name` that tells this client from your others, or its client ID")
	f.BoolVar(&i.behindCore, "core", false, "leave P-Asserted-Identity to a SIP core")
	// These are no flag's default, which -h would print.
	i.token, i.password = os.Getenv("MCDATA_TOKEN"), os.Getenv("MCDATA_PASSWORD")
	f.Func("token", "your access `token` (default $MCDATA_TOKEN, or your access-token in the site file)", func(s string) error { i.token = s; return nil })
	f.Func("password", "the `password` with which to register at a SIP core; implies -core (default $MCDATA_PASSWORD)", func(s string) error { i.password = s; return nil })
}

// clientOf returns the client, and the address on which it receives unless told another.
func (i *identity) clientOf(user mcdata.UserID, known site.User) (mcdata.Client, mcdata.Address, error) {
	var b mcdata.Binding
	if len(known.Bindings) > 0 {
		b = known.Bindings[max(0, slices.IndexFunc(known.Bindings, func(b mcdata.Binding) bool { return b.Valid("", time.Now()) }))]
	}
	public, err := mcdata.Parse[mcdata.PublicID](cmp.Or(i.publicID, string(b.PublicID), string(user)))
	if err != nil {
		return mcdata.Client{}, "", cli.Usage("-public-id: %w", err)
	}
	// It is the same each time, as bindings and affiliations are for one client.
	id := mcdata.ClientID(uuid.NewSHA1(uuid.NameSpaceURL, []byte(strings.TrimSpace(string(user)+" "+i.device))).URN())
	if strings.HasPrefix(i.device, "urn:") {
		id = mcdata.ClientID(i.device)
	} else if i.device == "" {
		id = cmp.Or(b.Client, id)
	}
	if i.token = strings.TrimSpace(i.token); i.password != "" {
		i.behindCore, b.Contact = true, "127.0.0.1:0" // the core answers on our own connection
	}
	return mcdata.Client{User: user, PublicID: public, ID: id, AssertIdentity: !i.behindCore}, b.Contact, nil
}
