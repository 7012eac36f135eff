package disk_test

import (
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd/disk"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/file"
)

// The digests of "abc" in FIPS 180.
var (
	sha1Sum, _   = hex.DecodeString("a9993e364706816aba3e25717850c26c9cd0d89d")
	sha256Sum, _ = hex.DecodeString("ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad")
)

func names(t *testing.T, folder string) (all []string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	require.NoError(t, err)
	for _, e := range entries {
		all = append(all, e.Name())
	}
	return all
}

func TestOpen(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b.pdf")
	require.NoError(t, os.WriteFile(path, []byte("abc"), 0o600))
	described, stream, err := disk.Open(t.Context(), path)
	require.NoError(t, err)
	assert.Equal(t, file.Selector{Name: "a b.pdf", Type: "application/pdf", Size: 3, HasSize: true, Hashes: []file.Hash{{Algorithm: file.SHA1, Sum: sha1Sum}}}, described.Selector)

	readAfter := func(content string) (string, error) {
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		body, err := stream.Open(t.Context())
		require.NoError(t, err)
		defer func() { require.NoError(t, body.Close()) }()
		data, err := io.ReadAll(body)
		return string(data), err
	}
	got, err := readAfter("abcdef")
	require.NoError(t, err)
	assert.Equal(t, "abc", got)
	_, err = readAfter("a")
	require.ErrorContains(t, err, "has become shorter")

	_, _, err = disk.Open(t.Context(), t.TempDir())
	require.ErrorContains(t, err, "not a regular file")
}

func TestANameIsOnlyALabel(t *testing.T) {
	for label, want := range map[string]string{
		`план "1" 100% 地図.pdf`:            `план "1" 100% 地図.pdf`,
		"../x":                            "x",
		"/etc/passwd":                     "passwd",
		`..\..\boot.ini`:                  "boot.ini",
		"..":                              "file",
		"a/":                              "file",
		"":                                "file",
		".profile":                        "_.profile",
		"a\x00\r\n\x1b\u0085b":            "a_____b",
		"photo\u202egnp.exe":              "photo_gnp.exe",
		"\xff.txt":                        "_.txt",
		strings.Repeat("я", 300) + ".txt": strings.Repeat("я", 118) + ".txt",
	} {
		folder := t.TempDir()
		path, err := disk.Folder{Path: folder}.Save(file.Selector{Name: label}, strings.NewReader(""))
		require.NoError(t, err, label)
		assert.Equal(t, filepath.Join(folder, want), path)
		assert.Equal(t, []string{want}, names(t, folder))
	}
}

func FuzzSave(f *testing.F) {
	f.Add("../a\x00.txt")
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, label string) {
		path, err := disk.Folder{Path: folder}.Save(file.Selector{Name: label}, strings.NewReader(""))
		require.NoError(t, err)
		require.Equal(t, folder, filepath.Dir(path))
		require.NoError(t, os.Remove(path))
	})
}

func TestSaveNeverOverwrites(t *testing.T) {
	folder, outside := t.TempDir(), filepath.Join(t.TempDir(), "target")
	require.NoError(t, os.Symlink(outside, filepath.Join(folder, "a.txt")))
	var savers sync.WaitGroup
	for range 3 {
		savers.Go(func() {
			_, err := disk.Folder{Path: folder}.Save(file.Selector{Name: "a.txt"}, strings.NewReader("abc"))
			assert.NoError(t, err)
		})
	}
	savers.Wait()
	assert.Equal(t, []string{"a (2).txt", "a (3).txt", "a (4).txt", "a.txt"}, names(t, folder))
	assert.NoFileExists(t, outside)
}

func TestAWrongFileLeavesNothing(t *testing.T) {
	folder := disk.Folder{Path: t.TempDir(), Max: mcdata.AtMost(5)}
	sized := file.Selector{Size: 3, HasSize: true}
	hashed := file.Selector{Hashes: []file.Hash{{Algorithm: "md2", Sum: []byte{1}}, {Algorithm: file.SHA1, Sum: sha1Sum}, {Algorithm: file.SHA256, Sum: sha256Sum}}}
	for cause, c := range map[string]struct {
		offered file.Selector
		body    io.Reader
	}{
		"longer than 3":         {sized, strings.NewReader("abcd")},
		"2 of 3":                {sized, strings.NewReader("ab")},
		"sha-1 hash differs":    {hashed, strings.NewReader("abd")},
		"sha-256 hash differs":  {file.Selector{Hashes: hashed.Hashes[2:]}, strings.NewReader("abd")},
		"the limit of 5 octets": {file.Selector{}, strings.NewReader("abcdef")},
		"6 octets is over":      {file.Selector{Size: 6, HasSize: true}, nil},
		"unexpected EOF":        {sized, io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(io.ErrUnexpectedEOF))},
	} {
		_, err := folder.Save(c.offered, c.body)
		require.ErrorContains(t, err, cause)
		assert.Empty(t, names(t, folder.Path), cause)
	}
	path, err := folder.Save(hashed, iotest.DataErrReader(strings.NewReader("abc")))
	require.NoError(t, err)
	data, _ := os.ReadFile(path)
	assert.Equal(t, "abc", string(data))
}
