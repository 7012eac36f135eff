package site

import (
	"github.com/go-mcdata/go-mcdata/mcdata"
)

func configFields(c *Config) fields {
	return fields{
		"psi":            psiFields(&c.PSI).read,
		"mcvideo-psi":    psiFields(&c.VideoPSI).read,
		"content-server": text(&c.ContentServer),
		"mcvideo-codecs": fields{"audio": list(&c.AudioCodecs, text), "video": list(&c.VideoCodecs, text)}.read,
		"adhoc-alert-groups": list(&c.AlertGroups, func(g *AlertGroup) reader {
			return fields{"id": text(&g.ID), "members": list(&g.Members, text)}.read
		}),
		"stored-files": list(&c.StoredFiles, text),
		"documents": list(new([]string), func(*string) reader {
			return func(v value) { v.fail("XML documents cannot be read yet; list the users and groups here") }
		}),
		"service": serviceFields(c).read,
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
		"max-no-participants":                 limit(&s.MaxAdHocParticipants),
		"normal-resource-priority":            text(&s.ResourcePriorities.Routine),
		"imminent-peril-resource-priority":    text(&s.ResourcePriorities.ImminentPeril),
		"emergency-resource-priority":         text(&s.ResourcePriorities.Emergency),
		"adhoc-preconfigured-group":           text(&s.AdHocPreconfiguredGroup),
		"aggregate-dispositions":              flag(&c.AggregateDispositions),
	}
}

// A misspelt permission would silently mean "no", so only those of TS 24.484 are taken.
var (
	permissions = []mcdata.Permission{
		mcdata.AllowTransmitData, mcdata.AllowOneToOneFromAny, mcdata.AllowRelease, "regroup",
		mcdata.AllowAlert, mcdata.AllowCancelAlert, mcdata.AllowCancelAnyAlert,
		mcdata.AllowGroupEmergency, mcdata.AllowPrivateEmergency, mcdata.AllowCancelGroupEmergency, mcdata.AllowCancelPrivateEmergency,
		mcdata.AllowImminentPeril, mcdata.AllowCancelImminentPeril,
		mcdata.AllowAdHoc, mcdata.AllowAdHocParticipation, mcdata.AllowAdHocEmergency, mcdata.AllowAdHocImminentPeril,
	}
	videoPermissions = []mcdata.Permission{
		mcdata.AllowAdHocCall, mcdata.AllowAdHocCallParticipation, "emergency-adhoc-group-call", "imminent-peril-adhoc-group-call",
	}
)

func userFields(u *User) fields {
	p := &u.Profile
	return fields{
		"id": text(&u.ID),
		"bindings": list(&u.Bindings, func(b *mcdata.Binding) reader {
			return fields{
				"public-identity": text(&b.PublicID),
				"client-id":       text(&b.Client),
				"expires":         instant(&b.Expires),
				"contact":         text(&b.Contact),
			}.read
		}),
		"allow":            list(&p.Allow, oneOf(permissions...)),
		"access-token":     text(&u.AccessToken),
		"max-data-1to1":    limit(&p.MaxOneToOne),
		"one-to-one-to":    list(&p.OneToOneTo, text),
		"one-to-one-from":  list(&p.OneToOneFrom, text),
		"max-affiliations": limit(&p.MaxAffiliations),
		"tags":             list(&u.Tags, text),
		"active-aliases":   list(&u.ActiveAliases, text),
		"group-alert": fields{
			"entry-info": oneOf(mcdata.DedicatedGroup, mcdata.UseCurrentlySelectedGroup)(&p.GroupAlert.Info),
			"uri":        text(&p.GroupAlert.Target),
		}.read,
		"private-alert": fields{
			"entry-info": oneOf(mcdata.UsePreConfigured, mcdata.LocallyDetermined)(&p.PrivateAlert.Info),
			"uri":        text(&p.PrivateAlert.Target),
		}.read,
		"mcvideo": fields{
			"allow":                  list(&p.Video.Allow, oneOf(videoPermissions...)),
			"max-simultaneous-calls": limit(&p.Video.MaxCalls),
		}.read,
		"organization":                        text(&p.Organization),
		"local-policy-denies-pre-established": flag(&u.PreEstablishedDenied),
		"local-policy-denies-adhoc":           flag(&u.AdHocDenied),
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
