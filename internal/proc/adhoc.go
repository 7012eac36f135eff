package proc

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// IsAdHoc reports whether a request type is one of an ad hoc group.
func IsAdHoc(t info.RequestType) bool {
	return t == info.AdHocSDS || t == info.AdHocSDSSession || t == info.AdHocFD || t == info.AdHocVideo
}

// addressAdHoc is clause 24.2.2.1.1.
func (c *Call) addressAdHoc(a mcdata.AdHoc, t info.RequestType) error {
	ways := 0
	for _, used := range []bool{len(a.Users) > 0, len(a.Aliases) > 0, len(a.Criteria) > 0, a.AlertGroup != "", a.Rejoin != ""} {
		if used {
			ways++
		}
	}
	if ways != 1 {
		return errors.New("an AdHoc needs exactly one of Users, Aliases, Criteria, AlertGroup and Rejoin")
	} else if t == "" {
		return errors.New("a file for an ad hoc group needs the media plane")
	}
	c.AdHoc, c.Info.RequestType, c.Info.RequestURI, c.Session = true, t, info.URI(a.AlertGroup), a.Rejoin
	flag := map[bool]info.Flag{true: info.True}
	c.Info.CallToAlias, c.Info.AlertGroup, c.Info.EndToEnd = flag[len(a.Aliases) > 0], flag[a.AlertGroup != ""], flag[a.EndToEnd]
	for _, criterion := range a.Criteria {
		if strings.TrimSpace(string(criterion)) == "" || strings.Contains(string(criterion), ",") {
			return fmt.Errorf("the criterion %q is empty, or holds a comma", criterion)
		}
		c.Info.Criteria = strings.TrimPrefix(c.Info.Criteria+","+string(criterion), ",")
	}
	return errors.Join(addEntries(c, a.Users), addEntries(c, a.Aliases))
}

func addEntries[T mcdata.Identity](c *Call, ids []T) error {
	for _, id := range ids {
		parsed, err := mcdata.Parse[T](string(id))
		if err != nil {
			return fmt.Errorf("a participant: %w", err)
		}
		c.List = append(c.List, resourcelists.Entry{URI: resourcelists.URI(parsed)})
	}
	return nil
}
