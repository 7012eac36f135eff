package access_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

func ExampleSignOn() {
	env := mcdatatest.Env(func(c *site.Config) { c.Users[3].Bindings, c.Users[3].AccessToken = nil, "token-of-dave" })
	// On sockets, a sipadapter.Node has the same Do.
	dave := mcdatatest.NewNetwork(new(testing.T), env, access.Routes(), sds.Routes()).Client(mcdatatest.Dave)
	dave.Env.Client.ID = "urn:uuid:00000000-0000-4000-8000-00000000000d"

	toGroup := sds.Message{Group: mcdatatest.Fire, Payloads: []tlv.Payload{tlv.Text("On duty")}}.Send
	for _, action := range []mcdata.Action{toGroup, access.SignOn("token-of-dave"), toGroup, access.Affiliate(mcdatatest.Fire), toGroup} {
		if r, refused := errors.AsType[*mcdata.Rejection](dave.Do(action)); refused {
			fmt.Println(r.Status, r.Warning)
		} else {
			fmt.Println("done")
		}
	}
	// Output:
	// 404 141 user unknown to the participating function
	// done
	// 403 120 user is not affiliated to this group
	// done
	// done
}
