package content_test

import (
	"context"
	"fmt"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

func ExampleClient_Upload() {
	folder, err := os.MkdirTemp("", "files")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	web := httptest.NewUnstartedServer(nil)
	env := mcdatatest.Env(func(c *site.Config) {
		c.ContentServer, c.StoredFiles = mcdata.URL("https://"+web.Listener.Addr().String()+"/files"), nil
		c.Users[0].AccessToken = "token-of-alice"
	})
	env.State = new(store.Memory) // the controlling function's
	if web.Config.Handler, err = content.NewServer(content.Config{Env: env, Storage: content.Directory(folder), Tokens: env.Tokens}); err != nil {
		panic(err)
	}
	web.StartTLS()
	defer web.Close()

	alice := content.Client{Server: env.ContentServer, User: mcdatatest.Alice, Token: "token-of-alice", Transport: web.Client().Transport}
	url, err := alice.Upload(context.Background(), mcdatatest.Fire, mcdatatest.Stream("ground floor"))
	fmt.Println(strings.HasPrefix(string(url), string(env.ContentServer)), err) // fd.File.Announce then sends it
	// Output: true <nil>
}
