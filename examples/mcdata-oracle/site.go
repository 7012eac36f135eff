package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

const siteHeading = `# The users and groups that "mcdata-oracle check" expects of its target. Each is named after
# what sets it apart. The access tokens are no secrets: provision this on a test system only.
`

// anyPort lets the example server choose. The check learns the address by discovery.
const anyPort = "https://127.0.0.1:0/files"

func writeSite(path string, cases []mcdatatest.Case, contentServer string, stdout io.Writer) error {
	config := mcdatatest.SiteFor(cases)
	config.ContentServer = mcdata.URL(cmp.Or(contentServer, anyPort))
	data, err := marshalSite(config)
	if err == nil {
		_, err = site.New(config)
	}
	if err != nil {
		return cli.Usage("-write-site: %w", err)
	}
	if err = cli.Replace("-write-site", path, siteHeading[:50], data); err == nil && path != os.Stdout.Name() {
		fmt.Fprintf(stdout, "%s has %d users and %d groups to provision\n", path, len(config.Users), len(config.Groups))
	}
	return err
}

// keys is a mapping as names and values in turn. It leaves out a value that is zero.
type keys []any

func (k keys) MarshalYAML() (any, error) {
	mapping := &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle}
	for pair := range slices.Chunk(k, 2) {
		v := reflect.ValueOf(pair[1])
		if v.IsZero() || v.Kind() == reflect.Slice && v.Len() == 0 {
			continue
		} else if limit, is := pair[1].(mcdata.Limit); is {
			pair[1], _ = limit.Max()
		}
		var value yaml.Node
		if err := value.Encode(pair[1]); err != nil {
			return nil, err
		}
		if value.Kind == yaml.SequenceNode && value.Content[0].Kind == yaml.ScalarNode {
			value.Style = yaml.FlowStyle
		} else if value.Kind != yaml.ScalarNode {
			mapping.Style = 0
		}
		mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: pair[0].(string)}, &value)
	}
	return mapping, nil
}

func each[T, V any](items []T, value func(T) V) (all []V) {
	for _, item := range items {
		all = append(all, value(item))
	}
	return all
}

// marshalSite writes the keys that the cases use.
func marshalSite(c site.Config) ([]byte, error) {
	psi := func(p mcdata.PSIs) keys {
		return keys{"participating", p.Participating, "terminating", p.Terminating, "controlling", p.Controlling}
	}
	out := bytes.NewBufferString(siteHeading)
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	err := encoder.Encode(keys{
		"psi", psi(c.PSI), "mcvideo-psi", psi(c.VideoPSI), "content-server", c.ContentServer,
		"service", keys{
			"max-payload-size-sds-cplane-bytes", c.Service.MaxSignallingSDS, "max-data-size-sds-bytes", c.Service.MaxSDS, "max-data-size-fd-bytes", c.Service.MaxFD,
			"allow-adhoc-group-data-comn-support", c.Service.AdHocSupported, "max-no-participants", c.Service.MaxAdHocParticipants,
			"adhoc-preconfigured-group", c.Service.AdHocPreconfiguredGroup,
		},
		"adhoc-alert-groups", each(c.AlertGroups, func(g site.AlertGroup) keys { return keys{"id", g.ID, "members", g.Members} }),
		"users", each(c.Users, userKeys), "groups", each(c.Groups, groupKeys),
	})
	err = cmp.Or(err, encoder.Close())
	return out.Bytes(), err
}

func userKeys(u site.User) keys {
	p := u.Profile
	return keys{
		"id", u.ID, "access-token", u.AccessToken,
		"bindings", each(u.Bindings, func(b mcdata.Binding) keys { return keys{"public-identity", b.PublicID, "expires", b.Expires} }),
		"allow", p.Allow, "max-data-1to1", p.MaxOneToOne, "one-to-one-to", p.OneToOneTo, "one-to-one-from", p.OneToOneFrom,
		"max-simultaneous-authorizations", p.MaxAuthorisations, "max-affiliations", p.MaxAffiliations, "implicit-groups", p.ImplicitGroups,
		"group-alert", keys{"entry-info", p.GroupAlert.Info, "uri", p.GroupAlert.Target}, "private-alert", keys{"entry-info", p.PrivateAlert.Info},
		"mcvideo", keys{"allow", p.Video.Allow, "max-simultaneous-calls", p.Video.MaxCalls},
		"active-aliases", u.ActiveAliases, "tags", u.Tags,
		"local-policy-denies-adhoc", u.AdHocDenied, "local-policy-denies-pre-established", u.PreEstablishedDenied,
	}
}

func groupKeys(g site.Group) keys {
	d := g.Document
	falseIf := func(barred bool) *bool { return map[bool]*bool{true: new(false)}[barred] }
	return keys{
		"id", g.ID, "services", each(d.Services, func(s mcdata.ICSI) string { return string(s[strings.LastIndex(string(s), ".")+1:]) }),
		"on-network-disabled", d.Disabled, "on-network-regrouped", d.Regrouped, "preconfigured-group-use-only", d.PreconfiguredOnly,
		"allow-short-data-service", falseIf(d.SDSBarred), "allow-file-distribution", falseIf(d.FDBarred), "allow-emergency-alert", d.AlertsAllowed,
		"max-data-size-for-sds", d.MaxSDS, "max-data-size-for-fd", d.MaxFD, "max-data-size-auto-recv", d.AutoReceive,
		"members", each(d.Members, func(m mcdata.Member) keys {
			return keys{"id", m.User, "affiliated", slices.Contains(g.Affiliated, m.User), "allow-transmit-data", m.MayTransmit, "max-data-in-single-request", m.MaxRequest}
		}),
	}
}
