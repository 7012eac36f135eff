package security_test

import (
	"bytes"
	"fmt"
	"log"
	"testing"

	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/security"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

func ExampleAgent() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), sds.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)
	keys := mcdatatest.NewKeyIssuer("example") // your key management client goes here
	alice.Env.Client.Security, bob.Env.Client.Security = security.Agent{Keys: keys}, security.Agent{Keys: keys}

	if err := alice.Do(sds.Message{To: mcdatatest.Bob, Payloads: []tlv.Payload{tlv.Text("Gate code 4711")}}.Send); err != nil {
		log.Fatal(err)
	}
	received := mcdatatest.Hears[sds.Received](bob)
	fmt.Println(received.Text(), received.Protected)
	fmt.Println("readable on the wire:", bytes.Contains(network.Requests[0].Body(), []byte("Gate code")))
	// Output:
	// Gate code 4711 true
	// readable on the wire: false
}
