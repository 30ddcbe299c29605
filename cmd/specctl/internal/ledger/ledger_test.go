package ledger

import (
	"errors"
	"strings"
	"testing"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

var (
	anError  = wire.Finding{Severity: wire.Error, Rule: "a.error", Message: "it is cut"}
	aWarning = wire.Finding{Severity: wire.Warning, Rule: "a.warning", Message: "it is odd"}
	aNote    = wire.Finding{Severity: wire.Note, Rule: "a.note"}
	aDoubt   = wire.Finding{Severity: wire.Error, Rule: "container.unchecked", Message: "it is unchecked"}
	errRead  = errors.New("bad sector")
)

func member(fate container.Fate, reason container.Reason, findings ...wire.Finding) container.Part {
	return container.Part{Fate: fate, Reason: reason, Source: "m", What: "words", Findings: findings, Member: true}
}

func named(part container.Part) container.Part {
	part.Member = false
	return part
}

var (
	other  = member(container.PassedOver, container.ReasonOther)
	blank  = member(container.PassedOver, container.ReasonBlank)
	lost   = member(container.Lost, container.ReasonDamaged, anError)
	sealed = member(container.Lost, container.ReasonSealed, anError)
	failed = container.Part{Fate: container.Failed, Source: "m", Err: errRead, Member: true}
)

func TestWhatEachFateCosts(t *testing.T) {
	unchecked := member(container.Decoded, 0)
	unchecked.Input = input.New("m", strings.NewReader(""), 0)
	unchecked.Input.Findings = []wire.Finding{aDoubt}
	type outcome struct {
		document, err, comparable bool
		leftOut                   int
		status                    Status
	}
	for name, c := range map[string]struct {
		use    Use
		strict bool
		part   container.Part
		want   outcome
	}{
		"another file":              {Separate, true, other, outcome{comparable: true}},
		"a blank one":               {Separate, true, blank, outcome{comparable: true}},
		"another, named":            {Separate, false, named(other), outcome{err: true, comparable: true}},
		"lost":                      {Separate, false, lost, outcome{document: true, comparable: true}},
		"lost, named":               {Separate, false, named(lost), outcome{err: true, comparable: true}},
		"failed":                    {Separate, false, failed, outcome{document: true, err: true, comparable: true}},
		"lost in a search":          {Searched, false, lost, outcome{document: true, err: true, comparable: true}},
		"another, gathered":         {Gathered, true, other, outcome{comparable: true, leftOut: 1}},
		"blank, gathered":           {Gathered, false, blank, outcome{comparable: true, leftOut: 1}},
		"blank, gathered, strictly": {Gathered, true, blank, outcome{comparable: true, leftOut: 1, status: No}},
		"lost, gathered":            {Gathered, false, lost, outcome{leftOut: 1, status: No}},
		"failed, gathered":          {Gathered, false, failed, outcome{err: true, comparable: true, leftOut: 1}},
		"unchecked, gathered":       {Gathered, false, unchecked, outcome{status: No}},
		"a remark, gathered, strictly": {Gathered, true, member(container.PassedOver, container.ReasonRemark, aWarning),
			outcome{comparable: true, status: No}},
	} {
		l := Ledger{Use: c.use, Policy: Policy{Strict: c.strict}}
		ruling := l.Enter(c.part)
		got := outcome{document: ruling.Document, err: ruling.Err != nil, comparable: l.Comparable(), status: l.Status()}
		doc := l.Seal(render.Document{})
		got.leftOut = len(doc.LeftOut)
		if got != c.want || (doc.LeftOut != nil) != (c.use == Gathered) {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
		if ok := doc.Judge(doc.Findings, nil); ok != (c.want.status == Yes) {
			t.Errorf("%s: ok is %v with status %d", name, ok, got.status)
		}
	}
}

func TestWhichFindingsFail(t *testing.T) {
	all := []string{anError.Rule, aWarning.Rule}
	for _, c := range []struct {
		policy     Policy
		finding    wire.Finding
		ok, trusts bool
	}{
		{Policy{Strict: true}, aNote, true, true},
		{Policy{}, aWarning, true, true},
		{Policy{Strict: true}, aWarning, false, false},
		{Policy{Strict: true, Allowed: all}, aWarning, true, true},
		{Policy{}, anError, false, false},
		{Policy{Allowed: all[1:]}, anError, false, false},
		{Policy{Allowed: all}, anError, true, false},
	} {
		findings := []wire.Finding{c.finding}
		if c.policy.OK(findings, nil) != c.ok || c.policy.Trusts(findings) != c.trusts || c.policy.OK(findings, errRead) {
			t.Errorf("%+v", c)
		}
	}
}

func TestAnErrorOutranksAnAnswerAndReachesTheDocument(t *testing.T) {
	l := Ledger{Use: Gathered}
	l.Fail(errRead)
	l.Answer(false)
	if l.Status() != Error || l.Complete() || l.Comparable() || l.Writable() {
		t.Errorf("got %+v", l)
	}
	if _, err := l.Seal(render.Document{}).Outcome(); !errors.Is(err, errRead) {
		t.Errorf("got %v", err)
	}
	l.Enter(other)
	if got, want := l.Counts().Total(), "1 document: 0 ok, 1 failed; 1 error; 1 file passed over"; got != want {
		t.Errorf("got %q", got)
	}
}

func TestTheStateOfAFile(t *testing.T) {
	decoded := func(findings ...wire.Finding) container.Part { return member(container.Decoded, 0, findings...) }
	for _, c := range []struct {
		parts  []container.Part
		state  State
		cause  string
		status Status
	}{
		{[]container.Part{decoded(aWarning), member(container.PassedOver, container.ReasonRemark)}, OK, "", Yes},
		{[]container.Part{decoded(wire.Finding{Severity: wire.Error, Rule: "let", Message: "so"})}, OK, "so (allowed)", Yes},
		{[]container.Part{other}, Unknown, "", Yes},
		{[]container.Part{decoded(aDoubt)}, Unchecked, "it is unchecked", No},
		{[]container.Part{decoded(aDoubt, anError), decoded(anError)}, Damaged, "it is cut (and 1 more fault)", No},
		{[]container.Part{lost}, Damaged, "it is cut", No},
		{[]container.Part{sealed}, Unreadable, "it is cut", No},
		{[]container.Part{decoded(), failed}, Unreadable, "bad sector", Error},
	} {
		l := Ledger{Use: Listed, Policy: Policy{Allowed: []string{"let"}}}
		account := l.Open("m")
		for _, part := range c.parts {
			account.Enter(part)
		}
		if _, err := l.Close(account); err != nil {
			l.Fail(err)
		}
		if account.State() != c.state || account.Cause() != c.cause || l.Status() != c.status {
			t.Errorf("%+v: got %s, %q, %d", c, account.State(), account.Cause(), l.Status())
		}
	}
}
