package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/specctl/specctl/cmd/specctl/internal/cli"
)

// closed returns a schema that allows no key it does not list, so that a missing one is found.
func closed(schema any) any {
	switch s := schema.(type) {
	case map[string]any:
		for _, part := range s {
			closed(part)
		}
		if s["type"] == "object" {
			s["additionalProperties"] = false
		}
	case []any:
		for _, part := range s {
			closed(part)
		}
	}
	return schema
}

func compileSchema(t *testing.T, folder, name, fragment string) *jsonschema.Schema {
	t.Helper()
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	if err := compiler.AddResource(name, closed(decodeAll[any](t, string(readFile(t, folder, name)))[0])); err != nil {
		t.Fatal(err)
	}
	return compiler.MustCompile(name + fragment)
}

func TestEveryCommandsOutputFitsItsSchema(t *testing.T) {
	schemas, _ := filepath.Abs("../../docs/schemas")
	amongSamples(t)
	const (
		logs     = "monday.hrl crashed.hrl"
		messages = "every-request.bin every-response.bin capture.saz section.one cache.fsd put-response.txt --hex 04010803001011000000000000000081 --hex 8400ce040000670241"
		blobs    = "server.fsvca changes.fsvca laptop.sdf --hex 0000000000000005"
		item     = "81da47913839e80000000000000000408000000000000001"
	)
	arguments := map[string]string{
		"inspect": logs + " overrides.xml transcript.txt server.fsvca changes.fsvca " + messages, "carve": "evidence.img --out found --force",
		"onenote pages": "desk.one --history", "onenote decode": "desk.one plans.one", "onenote validate": "desk.one short.one",
		"onenote export": "desk.one --history --force --out notes",
		"fsshttpb pages": "plans.one section.one --history --full", "scan": ".", "validate": ".", "fsshttpb timeline": messages + " capture.pcap",
		"hrl dump": logs + " --full --hex 6d736374", "hrl validate": logs, "hrl stats": logs, "hrl chain": logs,
		"hrl files": "night.hrl --base evening.vhd --by-folder",
		"hrl apply": "crashed.hrl --allow-damaged --out new --force", "hrl create": "sunday.img sunday.img --out new --force",
		"fsshttpb decode": messages, "fsshttpb validate": messages, "fsshttpb graph": messages, "fsshttpb extract": messages + " --out files --force",
		"fsvca decode": blobs, "fsvca validate": blobs, "xssk decode": "overrides.xml invalid.xml", "xssk validate": "invalid.xml",
		"fsvca replica init": "b.json --force", "fsvca replica record": "b.json " + item, "fsvca replica knowledge": "b.json --out new --force",
		"fsvca replica changes": "replica.json server.fsvca --out new --force", "fsvca replica apply": "b.json changes.fsvca",
		"negentropy decode": "transcript.txt --set server.csv", "negentropy validate": "--hex 6180010000", "negentropy fingerprint": "client.csv", "negentropy reconcile": "dump.jsonl relay.jsonl --why",
	}
	for _, format := range []string{"fsvca", "xssk"} {
		arguments[format+" status"] = "scopes.csv overrides.xml"
		arguments[format+" diff"], arguments[format+" covers"] = "overrides.xml server.fsvca", "overrides.xml --tick 1 --replica "+item[:32]+" --item "+item
		arguments[format+" merge"], arguments[format+" convert"] = "laptop.fsvca server.fsvca --out new --force", "laptop.sdf --to xssk --out new --force"
	}
	_, shapes := cli.Describe()
	for cmd, shape := range shapes {
		if name := strings.TrimPrefix(cmd.CommandPath(), "specctl "); shape.Data != nil && arguments[name] == "" {
			t.Errorf("%s is not tested", name)
		}
	}
	if err := os.WriteFile("short.one", readFile(t, "desk.one")[:8000], 0o644); err != nil {
		t.Fatal(err)
	}
	for _, name := range slices.Sorted(maps.Keys(arguments)) {
		file := strings.ReplaceAll(name, " ", "-") + ".json"
		forms := map[string]*jsonschema.Schema{"json": compileSchema(t, schemas, file, ""), "jsonl": compileSchema(t, schemas, file, "#/$defs/row")}
		if name == "fsshttpb decode" || name == "hrl dump" {
			forms["fields"] = compileSchema(t, schemas, "fields.json", "")
		}
		for form, schema := range forms {
			// A fresh replica with an edit of its own, so that applying a batch gives a conflict for a row.
			run(nil, "fsvca", "replica", "init", "b.json", "--force")
			run(nil, "fsvca", "replica", "record", "b.json", item)
			r := run(nil, strings.Fields(name+" "+arguments[name]+" -o "+form)...)
			values := decodeAll[any](t, r.stdout)
			if r.status == 2 || len(values) == 0 && name != "fsvca replica changes" {
				t.Errorf("%s -o %s: status %d: %s", name, form, r.status, r.stderr)
			}
			for _, value := range values {
				if err := schema.Validate(value); err != nil {
					t.Errorf("%s -o %s: %v", name, form, err)
				}
			}
		}
	}
}
