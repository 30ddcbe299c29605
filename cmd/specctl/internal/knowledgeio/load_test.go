package knowledgeio_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/cmd/specctl/internal/ledger"
	"github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/xssk"
	"github.com/specctl/specctl/pkg/render"
)

func replica(name byte) knowledge.ID { return knowledge.ID(fixture.Fill(name, 16)) }

// model returns the knowledge for a text such as "b2a1": replica b, which owns it, at tick 2, and a at tick 1.
func model(text string) *knowledge.Knowledge {
	var replicas []knowledge.ID
	var elements []knowledge.Element
	for ; text != ""; text = text[2:] {
		replicas = append(replicas, replica(text[0]))
		elements = append(elements, knowledge.Element{Version: knowledge.Version{Replica: replica(text[0]), Tick: uint64(text[1] - '0')}})
	}
	return knowledge.Uniform(fsvca.Formats(), replicas, knowledge.ClockOf(elements))
}

// textOf is the inverse of model.
func textOf(k *knowledge.Knowledge) (text string) {
	if k == nil {
		return "-"
	}
	for _, id := range k.Replicas {
		tick, _ := k.Ranges[0].Clock.Tick(id)
		text += fmt.Sprintf("%c%d", id[0], tick)
	}
	return text
}

func binary(text string) string {
	return string(fixture.Must(fsvca.NewKnowledge(model(text))).Encode())
}

func cell(text string) string { return fmt.Sprintf("0x%X", binary(text)) }

func xml(text string) string {
	var b bytes.Buffer
	fixture.Must(0, xssk.Encode(&b, model(text)))
	return b.String()
}

// database returns a SQL Server Compact file that holds some values.
func database(values ...string) string {
	data := fixture.Join(make([]byte, 16), fixture.LE(0x00357b9d, 4), make([]byte, 492), []byte(strings.Join(values, "\xee\xee")))
	return string(append(data, make([]byte, 4096-len(data))...))
}

// execute runs a command in a folder whose one file, f, has some content. It returns the error, and all that is printed.
func execute(t *testing.T, content string, run func(*command.Env, *knowledgeio.Target) error, args ...string) (string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	fixture.Must(0, os.WriteFile("f", []byte(content), 0o600))
	var out strings.Builder
	var target knowledgeio.Target
	env := command.NewEnv(command.Streams{Out: &out, Err: &out})
	cmd := env.New(command.Spec{Inputs: ledger.Gathered, Shape: knowledgeio.WrittenShape(), Run: func([]string) error { return run(env, &target) }})
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	env.AddCommonFlags(cmd)
	target.AddFlags(env, cmd)
	knowledgeio.AddIDFormFlag(env, cmd)
	cmd.SetArgs(append([]string{"--out", "out"}, args...))
	err := cmd.Execute()
	env.Flush()
	return out.String(), err
}

func TestWhatAFileStandsFor(t *testing.T) {
	const heading, refused = "name,scope_sync_knowledge,scope_tombstone_cleanup_knowledge\n", "so any result could be wrong"
	cut := binary("a2b1")[:150]
	withoutKeyMap := binary("a2b1")[:16] + binary("a2b1")[59:]
	wiped := cut + strings.Repeat("\x00", 50) // it still parses, but as knowing nothing
	sqlite := "SQLite format 3\x00"
	for name, c := range map[string]struct{ content, want string }{
		"binary":                           {binary("a2b1"), "=a2b1/- []"},
		"XML":                              {xml("a2b1"), "=a2b1/- []"},
		"forgotten XML":                    {strings.ReplaceAll(xml("a1"), "syncKnowledge", "forgottenKnowledge"), "=a1/- [knowledge.forgotten]"},
		"XML twice":                        {"<x>" + xml("a1") + xml("a1") + "</x>", "=a1/- []"},
		"XML, then more":                   {"<x>" + xml("a1") + xml("a2") + "</x>", "2 knowledges that differ; choose one of f@3 (x/syncKnowledge) f@"},
		"XML, then less":                   {"<x>" + xml("a2") + xml("a1") + "</x>", "2 knowledges that differ"},
		"cut":                              {cut, "the input is damaged"},
		"another form":                     {withoutKeyMap, "in a form that cannot be read"},
		"a batch":                          {string(fixture.Sample("changes.fsvca")), "this is a change batch, not a knowledge; it was made with f@"},
		"a cut batch":                      {string(fixture.Sample("changes.fsvca")[:100]), "this is a damaged change batch"},
		"a store":                          {database(binary("a1"), binary("a3"), binary("a2")), "=a3/- [knowledge.chosen]"},
		"a store with one copy":            {database(binary("a1")), "=a1/- [knowledge.chosen]"},
		"copies that diverge":              {database(binary("a2b1"), binary("a1b2")), "none contains all the others; choose one of f@512 f@"},
		"a damaged copy":                   {database(cut[:70], binary("a1")), "=a1/- [fsvca.store-remnant knowledge.chosen]"},
		"a copy whose end is wiped":        {database(binary("a1"), wiped), "=a1/- [fsvca.reserved knowledge.chosen]"},
		"a carved copy whose end is wiped": {sqlite + binary("a1") + wiped, "=a1/- [fsvca.reserved knowledge.carved]"},
		"only a damaged copy":              {database(cut[:70]), "[fsvca.store-remnant]"},
		"an empty ZIP":                     {string(fixture.ZIP("a", "words")), "nothing that this command reads"},
		"rows":                             {heading + "x," + cell("a2") + "," + cell("b1") + "\ny,NULL,NULL\nz," + cell("b1") + ",NULL\n", "x=a2/b1 y=-/- z=b1/- []"},
		"forgotten comes first":            {"name,forgotten,knowledge\nx," + cell("a1") + "," + cell("a2") + "\ny," + cell("b1") + "," + cell("b2"), "x=a2/a1 y=b2/b1 []"},
		"a second column":                  {"x " + cell("a2") + " " + cell("a1"), "x=a2/a1 [knowledge.second-column]"},
		"a second that is newer":           {"x " + cell("a1") + " " + cell("a2"), "x=a1/- x=a2/- []"},
		"a second of another":              {"x " + cell("a2b2") + " " + cell("b1"), "x=a2b2/- x=b1/- []"},
		"a cut row":                        {"x " + cell("a1") + "\ny " + cell("a2b1")[:200], refused},
		"carved copies":                    {sqlite + binary("a1") + binary("b1") + binary("a2"), "=b1/- =a2/- [knowledge.carved]"},
		"carved, and diverging":            {sqlite + binary("a2b1") + binary("a1b2"), "=a2b1/- =a1b2/- [knowledge.carved]"},
	} {
		var got string
		said, err := execute(t, c.content, func(env *command.Env, _ *knowledgeio.Target) error {
			list, err := knowledgeio.Stores(env, command.Argument{Name: "f"})
			for _, store := range list.Stores() {
				got += fmt.Sprintf("%s=%s/%s ", store.Name, textOf(store.Knowledge), textOf(store.Forgotten))
			}
			got += fmt.Sprint(fixture.Rules(list.Findings()))
			return err
		})
		if err == nil && got != c.want || err != nil && !strings.Contains(said+err.Error(), c.want) {
			t.Errorf("%s: got %s, %v, and said %q; want %s", name, got, err, said, c.want)
		}
	}
}

func TestFlagsCanRefuseAFile(t *testing.T) {
	for flag, c := range map[string]struct{ content, want string }{
		"--strict":      {database(binary("a1"), binary("a2b1")[:70]), "the input is damaged"},
		"--max-size=10": {binary("a1"), "limit"},
	} {
		_, err := execute(t, c.content, func(env *command.Env, _ *knowledgeio.Target) error {
			_, err := knowledgeio.OneEach(env, []string{"f"})
			return err
		}, flag)
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: %v", flag, err)
		}
	}
}

func TestKnowledgeThatIsMeantAsForgottenGetsNoNote(t *testing.T) {
	_, err := execute(t, strings.ReplaceAll(xml("a1"), "syncKnowledge", "forgottenKnowledge"), func(env *command.Env, _ *knowledgeio.Target) error {
		k, err := knowledgeio.Forgotten(env, "f")
		if textOf(k.Knowledge) != "a1" || len(k.Findings) > 0 {
			t.Errorf("got %s with %v", textOf(k.Knowledge), k.Findings)
		}
		if _, err := knowledgeio.Forgotten(env, "absent"); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("a missing file: %v", err)
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}

func TestAReplicasLabelIsThatOfTheWholeTable(t *testing.T) {
	table := "x " + cell("a1c1") + "\ny " + cell("b1a1")
	for _, c := range [][3]string{
		{"f!line2", "R1", replica('a').String()},
		{"f!line2", "R2", replica('b').String()},
		{"f!line2", "R3", replica('c').String()},
		{"f!line1", "R2", "in that of this row alone"},
		{"f!line1", "R0", "the input has 3 replicas"},
		{"f!line1", "R4", "the input has 3 replicas"},
		{"f!line1", "Rx", "no label"},
		{"f!line1", "1", "no label"},
	} {
		var got string
		_, err := execute(t, table, func(env *command.Env, _ *knowledgeio.Target) error {
			id, isLabel, err := knowledgeio.ReplicaByLabel(c[1], fixture.Must(knowledgeio.OneEach(env, c[:1]))[0])
			got = map[bool]string{true: id.String(), false: "no label"}[isLabel]
			return err
		})
		if got = outcome(got, err); !strings.Contains(got, c[2]) || err != nil && !strings.Contains(c[2], " ") {
			t.Errorf("%s in %s: %s, want %s", c[1], c[0], got, c[2])
		}
	}
}

func TestTheUnionIsWrittenInEitherForm(t *testing.T) {
	write := func(env *command.Env, target *knowledgeio.Target) error {
		return target.Write(env, fixture.Must(fixture.Must(knowledgeio.All(env, []string{"f"})).Union()), render.Document{})
	}
	for to, want := range map[string][2]string{
		knowledgeio.Binary: {binary("a2b3"), "out: wrote binary knowledge, 2 replicas, 1 range\n"},
		knowledgeio.XML:    {xml("a2b3"), "out: wrote XML knowledge, 2 replicas, 1 range\n"},
	} {
		said, err := execute(t, "x "+cell("a2b1")+"\ny "+cell("b3"), write, "--to", to)
		if written, _ := os.ReadFile("out"); err != nil || string(written) != want[0] || said != want[1] {
			t.Errorf("%s: %v, said %q, and wrote %q", to, err, said, written)
		}
	}
	if said, err := execute(t, binary("a1"), write, "--out", "f"); err == nil || said != "" {
		t.Errorf("writing to the input: %v, and said %q", err, said)
	}
	if said, err := execute(t, string(fixture.Sample("overrides.xml")), write, "--to", "fsvca"); err == nil {
		t.Errorf("binary knowledge has no change units, but said %q", said)
	}
}
