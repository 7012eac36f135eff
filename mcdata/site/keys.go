package site

import (
	"maps"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site/internal/document"
)

// configFields keeps the value of service, whose keys are read again over a document.
func configFields(c *Config, documents *[]string, service *value) fields {
	return fields{
		"psi":            psiFields(&c.PSI).read,
		"mcvideo-psi":    psiFields(&c.VideoPSI).read,
		"content-server": text(&c.ContentServer),
		"mcvideo-codecs": fields{"audio": list(&c.AudioCodecs, text), "video": list(&c.VideoCodecs, text)}.read,
		"adhoc-alert-groups": list(&c.AlertGroups, func(g *AlertGroup) reader {
			return fields{"id": text(&g.ID), "members": list(&g.Members, text)}.read
		}),
		"stored-files": list(&c.StoredFiles, text),
		"documents":    list(documents, text),
		"service": func(v value) {
			*service = v
			serviceFields(c).read(v)
		},
		"timers": fields{
			"tdp1":      seconds(&c.Timers.TDP1),
			"tdc1":      seconds(&c.Timers.TDC1),
			"tdu1":      seconds(&c.Timers.TDU1),
			"tdc3":      seconds(&c.Timers.TDC3),
			"tdu2":      seconds(&c.Timers.TDU2),
			"retention": seconds(&c.Timers.Retention),
		}.read,
		"sessions": fields{
			"expires":             seconds(&c.Sessions.Expires),
			"min-expires":         seconds(&c.Sessions.MinExpires),
			"ring":                seconds(&c.Sessions.Ring),
			"max-duration":        seconds(&c.Sessions.MaxDuration),
			"max-volume":          limit(&c.Sessions.MaxVolume),
			"ends-with-initiator": flag(&c.Sessions.EndsWithInitiator),
			"announce-release":    flag(&c.Sessions.AnnounceRelease),
			"resource-sharing":    negated(&c.Sessions.NoResourceSharing),
			"relay-media":         flag(&c.Sessions.RelayMedia),
		}.read,
		"limits": fields{
			"message-size": count(&c.Limits.MessageSize),
			"parts":        count(&c.Limits.Body.Parts),
			"xml-depth":    count(&c.Limits.Body.XMLDepth),
			"list-entries": count(&c.Limits.Body.ListEntries),
			"redeliveries": count(&c.Limits.Redeliveries),
			"file":         limit(&c.Limits.File),
			"media-sds":    count(&c.Limits.MediaSDS),
			"media-queue":  count(&c.Limits.MediaQueue),
		}.read,
		"users":  list(&c.Users, func(u *User) reader { return userFields(u).read }),
		"groups": list(&c.Groups, func(g *Group) reader { return groupFields(g).read }),
	}
}

func psiFields(p *mcdata.PSIs) fields {
	return fields{"participating": text(&p.Participating), "terminating": text(&p.Terminating), "controlling": text(&p.Controlling)}
}

func serviceFields(c *Config) fields {
	s := &c.Service
	return fields{
		"max-payload-size-sds-cplane-bytes":   limit(&s.MaxSignallingSDS),
		"max-data-size-sds-bytes":             limit(&s.MaxSDS),
		"max-data-size-fd-bytes":              limit(&s.MaxFD),
		"max-data-size-auto-recv-bytes":       limit(&s.AutoReceive),
		"default-file-availability":           seconds(&s.DefaultFileAvailability),
		"max-file-availability":               seconds(&s.MaxFileAvailability),
		"allow-adhoc-group-data-comn-support": flag(&s.AdHocSupported),
		"max-simultaneous-authorizations":     limit(&s.MaxAuthorisations),
		"max-no-participants":                 limit(&s.MaxAdHocParticipants),
		"normal-resource-priority":            text(&s.ResourcePriorities.Routine),
		"imminent-peril-resource-priority":    text(&s.ResourcePriorities.ImminentPeril),
		"emergency-resource-priority":         text(&s.ResourcePriorities.Emergency),
		"adhoc-preconfigured-group":           text(&s.AdHocPreconfiguredGroup),
		"aggregate-dispositions":              flag(&c.AggregateDispositions),
	}
}

func userFields(u *User) fields {
	f := fields{
		"id": text(&u.ID),
		"bindings": list(&u.Bindings, func(b *mcdata.Binding) reader {
			return fields{
				"public-identity": text(&b.PublicID),
				"client-id":       text(&b.Client),
				"expires":         instant(&b.Expires),
				"contact":         text(&b.Contact),
			}.read
		}),
		"access-token":   text(&u.AccessToken),
		"tags":           list(&u.Tags, text),
		"active-aliases": list(&u.ActiveAliases, text),
		"mcvideo": fields{
			"allow":                  list(&u.Profile.Video.Allow, oneOf(document.VideoPermissions...)),
			"max-simultaneous-calls": limit(&u.Profile.Video.MaxCalls),
		}.read,
		"local-policy-denies-pre-established": flag(&u.PreEstablishedDenied),
		"local-policy-denies-adhoc":           flag(&u.AdHocDenied),
	}
	maps.Copy(f, profileFields(&u.Profile))
	return f
}

// profileFields are the keys of a user that stand for an MCData user profile.
func profileFields(p *mcdata.Profile) fields {
	return fields{
		// A misspelt permission would silently mean "no", so only those of TS 24.484 are taken.
		"allow":                           list(&p.Allow, oneOf(document.Permissions...)),
		"disabled":                        flag(&p.Disabled),
		"max-data-1to1":                   limit(&p.MaxOneToOne),
		"one-to-one-to":                   list(&p.OneToOneTo, text),
		"one-to-one-from":                 list(&p.OneToOneFrom, text),
		"max-simultaneous-authorizations": limit(&p.MaxAuthorisations),
		"max-affiliations":                limit(&p.MaxAffiliations),
		"implicit-groups":                 list(&p.ImplicitGroups, text),
		"group-alert": fields{
			"entry-info": oneOf(mcdata.DedicatedGroup, mcdata.UseCurrentlySelectedGroup)(&p.GroupAlert.Info),
			"uri":        text(&p.GroupAlert.Target),
		}.read,
		"private-alert": fields{
			"entry-info": oneOf(mcdata.UsePreConfigured, mcdata.LocallyDetermined)(&p.PrivateAlert.Info),
			"uri":        text(&p.PrivateAlert.Target),
		}.read,
		"organization": text(&p.Organization),
	}
}

func groupFields(g *Group) fields {
	d := &g.Document
	return fields{
		"id":                           text(&g.ID),
		"services":                     list(&d.Services, service),
		"on-network-disabled":          flag(&d.Disabled),
		"on-network-regrouped":         flag(&d.Regrouped),
		"preconfigured-group-use-only": flag(&d.PreconfiguredOnly),
		"allow-short-data-service":     negated(&d.SDSBarred),
		"allow-file-distribution":      negated(&d.FDBarred),
		"allow-emergency-alert":        flag(&d.AlertsAllowed),
		"allow-emergency-call":         negated(&d.EmergencyBarred),
		"allow-imminent-peril-call":    negated(&d.ImminentPerilBarred),
		"max-data-size-for-sds":        limit(&d.MaxSDS),
		"max-data-size-for-fd":         limit(&d.MaxFD),
		"max-data-size-auto-recv":      limit(&d.AutoReceive),
		"members":                      list(&d.Members, g.member),
	}
}

func service(icsi *mcdata.ICSI) reader {
	return func(v value) {
		var name string
		oneOf("sds", "fd")(&name)(v)
		if *icsi = mcdata.ServiceSDS; name == "fd" {
			*icsi = mcdata.ServiceFD
		}
	}
}

func (g *Group) member(m *mcdata.Member) reader {
	return func(v value) {
		var affiliated bool
		fields{
			"id":                         text(&m.User),
			"affiliated":                 flag(&affiliated),
			"allow-transmit-data":        flag(&m.MayTransmit),
			"max-data-in-single-request": limit(&m.MaxRequest),
		}.read(v)
		if affiliated {
			g.Affiliated = append(g.Affiliated, m.User)
		}
	}
}
