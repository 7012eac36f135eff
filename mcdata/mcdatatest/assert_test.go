package mcdatatest_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

type recorder struct{ failures []string }

func (*recorder) Helper()             {}
func (r *recorder) Error(args ...any) { r.failures = append(r.failures, fmt.Sprint(args...)) }

func TestAssertionsFailWithTheStepsTaken(t *testing.T) {
	accepted, err := sds.ControllingMessage(t.Context(), mcdatatest.GroupSDS(), mcdatatest.Env())
	require.NoError(t, err)
	refused, err := sds.ControllingMessage(t.Context(), mcdatatest.GroupSDS(mcdatatest.From(mcdatatest.Dave)), mcdatatest.Env())
	require.NoError(t, err)

	var r recorder
	assert.Equal(t, []bool{true, true, true}, []bool{
		mcdatatest.Rejected(&r, refused, 403, warning.NotAffiliated),
		mcdatatest.Answered(&r, accepted, 202),
		mcdatatest.SentTo(&r, accepted, mcdatatest.Carol, mcdatatest.Bob),
	})
	assert.Empty(t, r.failures)

	leaky := refused
	leaky.Requests = accepted.Requests
	assert.NotContains(t, []bool{
		mcdatatest.Rejected(&r, refused, 403, warning.NotMember),
		mcdatatest.Rejected(&r, refused, 404, warning.NotAffiliated),
		mcdatatest.Rejected(&r, leaky, 403, warning.NotAffiliated),
		mcdatatest.Rejected(&r, accepted, 403, warning.NotAffiliated),
		mcdatatest.Answered(&r, accepted, 200),
		mcdatatest.Answered(&r, refused, 403),
		mcdatatest.SentTo(&r, accepted, mcdatatest.Bob),
		mcdatatest.Forwarded(&r, accepted, mcdatatest.Terminating),
	}, true)
	require.Len(t, r.failures, 8)
	for _, part := range []string{"rejected with 403/116", "passed    TS 24.282 9.2.2.4.2 step 6c", "FAILED    TS 24.282 9.2.2.4.2 step 6g", "120 user is not affiliated"} {
		assert.Contains(t, r.failures[0], part)
	}
}

func ExampleExplain() {
	env := mcdatatest.Env(func(c *site.Config) { c.Service.MaxSDS = mcdata.AtMost(500) })
	out, err := sds.ControllingMessage(context.Background(), mcdatatest.OneToOneSDS(mcdatatest.Size(501)), env)
	if err != nil {
		panic(err)
	}
	fmt.Print(mcdatatest.Explain(out))
	// Output:
	//   passed    TS 24.282 9.2.2.4.2 step 1: there are resources
	//   passed    TS 24.282 9.2.2.4.2 step 2: the three bodies are present
	//   passed    TS 24.282 9.2.2.4.2 step 3: decode the bodies
	//   FAILED    TS 24.282 9.2.2.4.2 step 5a: the size is within the service's limit
	//   answers   403 Forbidden: 218 user not authorised for one-to-one SDS communications due to message size
}
