package adhoc_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/go-mcdata/go-mcdata/adhoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

func Example() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), sds.Routes(), adhoc.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)

	medics := mcdata.AdHoc{Criteria: []mcdata.Criterion{mcdatatest.Medic}}
	if err := alice.Do(sds.Message{AdHoc: medics, Payloads: []tlv.Payload{tlv.Text("Platform 4")}}.Send); err != nil {
		log.Fatal(err)
	}
	fmt.Println(mcdatatest.Hears[sds.Received](bob).Text())
	// Output: Platform 4
}
