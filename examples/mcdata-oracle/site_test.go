package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

func TestTheSiteFileSaysAllThatTheCasesNeed(t *testing.T) {
	config := mcdatatest.SiteFor(mcdatatest.Cases(mcdatatest.Selection{}))
	config.StoredFiles = nil // a live server's are uploaded
	want, err := site.New(config)
	require.NoError(t, err)
	data, err := marshalSite(config)
	require.NoError(t, err)
	got, err := site.Parse(data)
	require.NoError(t, err)
	assert.Equal(t, want.Config(), got.Config())
}
