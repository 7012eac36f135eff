package site_test

import (
	"context"
	"fmt"
	"log"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

func ExampleParse() {
	db, err := site.Parse([]byte(`
psi: {participating: "sip:participating@mcx.example"}
users:
  - id: sip:alice@mcx.example
    allow: [transmit-data]
`))
	if err != nil {
		log.Fatal(err)
	}
	profile, err := db.Env().Profiles.Profile(context.Background(), "sip:alice@mcx.example")
	fmt.Println(profile.Allows(mcdata.AllowTransmitData), err)
	// Output: true <nil>
}
