package fd_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"testing"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

func ExampleFile_SendOverMedia() {
	// On sockets, a sipadapter.Node has the same Do.
	network := mcdatatest.NewNetwork(new(testing.T), mcdatatest.Env(), fd.Routes())
	alice, bob := network.Client(mcdatatest.Alice), network.Client(mcdatatest.Bob)

	plan := fd.File{To: mcdatatest.Bob}
	plan.Metadata.Name = "plan.txt"
	if err := alice.Do(plan.SendOverMedia(mcdatatest.Stream("ground floor"))); err != nil {
		log.Fatal(err)
	}
	offer := mcdatatest.Hears[fd.Offer](bob)
	body, err := mcdatatest.Hears[fd.Arriving](bob).Body.Open(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	data, err := io.ReadAll(body)
	fmt.Printf("%s: %s %v\n", offer.Metadata.Name, data, errors.Join(err, body.Close()))
	// Output: plan.txt: ground floor <nil>
}
