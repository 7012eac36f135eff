package cli

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata/access"

	"github.com/go-mcdata/go-mcdata/adhoc"
	"github.com/go-mcdata/go-mcdata/adhoc/mcvideo"

	"github.com/go-mcdata/go-mcdata/mcdata/alert"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/sds"
)

// Router returns the Router of every service.
func Router(roles mcdata.Role) *mcdata.Router {
	return mcdata.NewRouter(roles, access.Routes(), alert.Routes(), sds.Routes(), fd.Routes(), adhoc.Routes(), mcvideo.Routes())
}

// Roles returns the reader of a flag that lists a server's roles.
func Roles(roles *mcdata.Role) func(string) error {
	return func(list string) error {
		*roles = 0
		for name := range strings.SplitSeq(list, ",") {
			switch strings.TrimSpace(name) {
			case "participating":
				*roles |= mcdata.RoleParticipating
			case "controlling":
				*roles |= mcdata.RoleControlling
			case "both":
				*roles |= mcdata.RoleServer
			default:
				return fmt.Errorf("%q is not participating, controlling or both", name)
			}
		}
		return nil
	}
}

// GeneratedCertificate returns where a server leaves the certificate that it
// has made for its content server, so that the same user's clients can trust it.
func GeneratedCertificate(server *url.URL) (string, error) {
	cache, err := os.UserCacheDir()
	return filepath.Join(cache, "go-mcdata", url.QueryEscape(server.Host)+".pem"), err
}
