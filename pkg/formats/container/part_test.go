package container_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// describe gives each part's source and then: "=" and its first letters if it is decoded, its rule if it is lost,
// what it is if it is passed over, or the kind of its failure.
func describe(parts iter.Seq[container.Part]) string {
	var all []string
	for part := range parts {
		all = append(all, filepath.ToSlash(part.Source)+outcome(part))
	}
	return strings.Join(all, ", ")
}

func outcome(part container.Part) string {
	_, isNotFound := errors.AsType[*container.NotFoundError](part.Err)
	switch {
	case part.Reason == container.ReasonNull:
		return " null"
	case part.Fate == container.Decoded && part.Format != "":
		return " for " + part.Format
	case part.Fate == container.Decoded:
		return content(part.Input)
	case part.Fate == container.Lost:
		return " " + part.Findings[0].Rule
	case part.Fate == container.PassedOver:
		return " is " + part.What
	case errors.Is(part.Err, wire.ErrLimit):
		return " too large"
	case errors.Is(part.Err, ErrDisk):
		return " unread"
	case isNotFound:
		return " not found"
	default:
		return " failed"
	}
}

func content(in *input.Input) string {
	head, _, err := in.Head()
	if err != nil && !errors.Is(err, input.ErrEmpty) {
		return outcome(container.Trouble(in, err))
	}
	if bytes.HasPrefix(head, []byte(toyMagic)) {
		head = head[toyHeader:]
	}
	letters := append(bytes.FieldsFunc(head[:min(len(head), 8)], func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' }), nil)[0]
	return strings.Join(append([]string{"=" + string(letters)}, Rules(in.Findings)...), " ")
}

func pipe(data []byte) *input.Input { return input.FromStream("f", bytes.NewReader(data)) }

func failing(data []byte, from int) *input.Input {
	return input.New("f", Failing{Data: data, From: int64(from)}, int64(len(data)))
}

func TestEachFateHasItsReasonAndItsCause(t *testing.T) {
	in := file(nil)
	other := container.Of(in, container.PassedOver)
	other.What = "a picture"
	_, badText := io.ReadAll(func() io.Reader {
		hex := file([]byte("00 1"))
		Must(0, hex.DecodeText(input.Hex, 9))
		return hex.Stream()
	}())
	for _, c := range []struct {
		part   container.Part
		fate   container.Fate
		reason container.Reason
		cause  string
	}{
		{container.Of(in, container.Decoded), container.Decoded, 0, "<nil>"},
		{other, container.PassedOver, container.ReasonOther, "this is a picture"},
		{container.Sealed(in, "it is locked"), container.Lost, container.ReasonSealed, "it is locked"},
		{container.Trouble(in, badText), container.Lost, container.ReasonDamaged, badText.Error()},
		{container.Trouble(in, ErrDisk), container.Failed, 0, ErrDisk.Error()},
		{container.Trouble(in, io.ErrUnexpectedEOF), container.Failed, 0, io.ErrUnexpectedEOF.Error()},
	} {
		if p := c.part; p.Fate != c.fate || p.Reason != c.reason || fmt.Sprint(p.Cause()) != c.cause || p.Source != "f" {
			t.Errorf("got %+v, want the cause %q", p, c.cause)
		}
	}
}

func TestAContainerIsNamedByItsStart(t *testing.T) {
	trace := func(kind, flags byte, hook, bufferSize uint64) string {
		return string(Join(make([]byte, 0x4a), []byte{kind, flags, 0, 0}, LE(hook, 2), make([]byte, 0x18), LE(bufferSize, 4)))
	}
	const isTrace, isFlows, isNetMon = "a Windows event trace (.etl)", "a mitmproxy flow file", "a Network Monitor capture"
	for head, want := range map[string]string{
		string(XZ(nil)): "an xz file", string(Gzip(nil)): "a gzip file", string(ZIP()): "a ZIP file",
		string(Tar("a", "")): "a tar archive",
		"Rar!\x1a\x07":       "a RAR archive", "Rar!": "", "": "",
		"GMBU\x00\x02": isNetMon, "RTSS\x01\x01": isNetMon, "GMBU\x00\x03": "", "GMBU\x00": "",
		trace(1, 0xc0, 0, 1024): isTrace, trace(2, 0xc0, 0, 65536): isTrace, trace(2, 0xc0, 0, 65536)[:0x6b]: "",
		trace(3, 0xc0, 0, 1024): "", trace(2, 0, 0, 1024): "", trace(2, 0xc0, 1, 1024): "",
		trace(2, 0xc0, 0, 1000): "", trace(2, 0xc0, 0, 0): "",
		"2000:4:type;4:http;": isFlows, "9:11:client_conn": isFlows, ":7:request;": "", "20 7:request;": "", "12:30 lunch": "",
	} {
		if what, wayOut := container.Describe([]byte(head)); what != want || (wayOut == "") != (want == "") {
			t.Errorf("%q: got %q and %q, want %q", head, what, wayOut, want)
		}
	}
}

func TestAdviceNamesAFileOnlyIfAShellWouldLeaveItAlone(t *testing.T) {
	for name, want := range map[string]string{"C:/é_1-a.zip": "", "-rf": "FILE", "a b": "FILE", "$(a)": "FILE", "a!b": "FILE"} {
		if got := container.Advise("open FILE", name); got != "open "+cmp.Or(want, name) {
			t.Errorf("%q: got %q", name, got)
		}
	}
}

func TestTheDeprecatedQuestionsFollowTheReason(t *testing.T) {
	for reason, want := range map[container.Reason]string{
		container.ReasonSealed: "true false", container.ReasonRemark: "false true",
		container.ReasonNoPayload: "false true", container.ReasonDamaged: "false false",
	} {
		if part := (container.Part{Reason: reason}); fmt.Sprint(part.IsSealed(), part.IsRemark()) != want {
			t.Errorf("%v: want %s", reason, want)
		}
	}
}
