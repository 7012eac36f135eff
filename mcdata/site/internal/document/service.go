package document

import (
	"regexp"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Service is the service configuration.
type Service struct {
	Place
	mcdata.ServiceConfig
}

// ResourcePriority matches a value of that header (RFC 4412).
var ResourcePriority = regexp.MustCompile(`^[\w-]+\.[\w-]+$`)

func (s *Set) addService(root node) {
	if s.Service != nil {
		root.fail("the service configuration is already in %s", s.Service.Place)
	}
	at := func(path ...string) node {
		return root.one(append([]string{"service-configuration-params", "on-network"}, path...)...)
	}
	const control, files, adHoc = "tx-and-rx-control", "file-availability", "adhoc-group-data-comn"
	s.Service = &Service{root.place(), mcdata.ServiceConfig{
		MaxSignallingSDS:        at(control, "max-payload-size-sds-cplane-bytes").limit(),
		MaxSDS:                  at(control, "max-data-size-sds-bytes").limit(),
		MaxFD:                   at(control, "max-data-size-fd-bytes").limit(),
		AutoReceive:             at(control, "max-data-size-auto-recv-bytes").limit(),
		DefaultFileAvailability: at(files, "default-file-availability").seconds(),
		MaxFileAvailability:     at(files, "max-file-availability").seconds(),
		MaxAuthorisations:       at("max-simultaneous-authorizations").limit(),
		AdHocSupported:          at(adHoc, "allow-adhoc-group-data-comn-support").flag(false),
		MaxAdHocParticipants:    at(adHoc, "max-no-participants").limit(),
		ResourcePriorities: mcdata.ResourcePriorities{
			Routine:       at("normal-resource-priority").priority(),
			ImminentPeril: at("imminent-peril-resource-priority").priority(),
			Emergency:     at("emergency-resource-priority").priority(),
		},
	}}
}

func (n node) seconds() time.Duration {
	value, set := n.limit().Max()
	if set && (value == 0 && n.text() == "0" || value >= 1<<32) {
		n.fail("<%s>: want from 1 to 4294967295 seconds", n.Name.Local)
	}
	return time.Duration(value) * time.Second
}

func (n node) priority() mcdata.ResourcePriority {
	if !n.exists() {
		return ""
	}
	value := n.one("resource-priority-namespace").text() + "." + n.one("resource-priority-priority").text()
	if !ResourcePriority.MatchString(value) {
		n.fail("<%s>: %.40q is not a namespace and a priority, such as mcpttp.15", n.Name.Local, value)
	}
	return mcdata.ResourcePriority(value)
}
