package negentropycmd

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/specctl/specctl/cmd/specctl/internal/command"
	"github.com/specctl/specctl/cmd/specctl/internal/lineproto"
	"github.com/specctl/specctl/cmd/specctl/internal/output"
	"github.com/specctl/specctl/pkg/formats/negentropy"
	"github.com/specctl/specctl/pkg/formats/wire"
	"github.com/specctl/specctl/pkg/render"
)

// A server is the other side of an exchange.
type server interface {
	Ask(ctx context.Context, message []byte) ([]byte, error)
	Close()
}

type localServer struct{ *negentropy.Server }

func (s localServer) Ask(_ context.Context, message []byte) ([]byte, error) { return s.Answer(message) }
func (localServer) Close()                                                  {}

// compare finds the difference between the two sides.
func (r *reconciling) compare() (err error) {
	r.Progress.Start("reconciling", -1)
	if r.client.selected != nil {
		r.data.Count = r.client.selected.Len()
	}
	var result negentropy.Result
	switch {
	case r.client.relay != nil:
		result, err = r.compareRelays()
	case r.server.relay != nil:
		result, err = r.withRelay(r.client.selected, &r.server)
	default:
		result, err = r.withLocal()
		err = command.About(r.server.name, err)
	}
	r.takeResult(result)
	if r.data.equal() {
		r.failure = cmp.Or(r.failure, r.unproven)
	}
	return err
}

func (r *reconciling) withLocal() (result negentropy.Result, err error) {
	var other server
	if r.program != "" {
		other, err = lineproto.Start(r.program, r.server.selected, r.options.FrameLimit, r.Flags.MaxSize, escapedLines{r.Err})
	} else {
		var s *negentropy.Server
		s, err = negentropy.NewServer(r.server.selected, r.options)
		other = localServer{s}
	}
	if err != nil {
		return result, err
	}
	defer other.Close()
	moved := make(chan []negentropy.ID, 1)
	go func() {
		defer close(moved)
		if r.server.selected != nil {
			moved <- r.client.selected.Moved(r.server.selected)
		}
	}()
	result, err = r.exchange(r.client.selected, other, r.options)
	result.Moved = append(result.Moved, <-moved...)
	return result, err
}

// takeResult sorts the lists. An ID that is in both lay in different periods on the two sides.
func (r *reconciling) takeResult(result negentropy.Result) {
	have, need := sortIDs(result.Have), sortIDs(result.Need)
	inBoth := without(have, without(have, need))
	moved := sortIDs(append(result.Moved, inBoth...))
	var trace wire.Trace
	for _, id := range moved {
		trace.Report(ruleMovedID, 0, 0, "both sides have %s, under different timestamps", id)
	}
	r.findings = append(r.findings, trace.Findings()...)
	r.data.Have, r.data.Need = without(have, moved), without(need, moved)
	r.data.ServerCount = r.data.Count - len(r.data.Have) + len(r.data.Need)
	if r.server.selected != nil {
		r.data.ServerCount = r.server.selected.Len()
	}
}

func sortIDs(ids []negentropy.ID) []negentropy.ID {
	slices.SortFunc(ids, negentropy.ID.Compare)
	return slices.Compact(ids)
}

// without returns the IDs that are not among some sorted ones.
func without(ids, sorted []negentropy.ID) []negentropy.ID {
	if len(sorted) == 0 {
		return ids
	}
	return slices.DeleteFunc(slices.Clone(ids), func(id negentropy.ID) bool { return contains(sorted, id) })
}

func contains(sorted []negentropy.ID, id negentropy.ID) bool {
	_, found := slices.BinarySearchFunc(sorted, id, negentropy.ID.Compare)
	return found
}

// escapedLines passes on what another program writes to standard error, without its control characters.
type escapedLines struct{ w io.Writer }

func (e escapedLines) Write(p []byte) (int, error) {
	lines := strings.Split(strings.ReplaceAll(string(p), "\r\n", "\n"), "\n")
	for i := range lines {
		lines[i] = render.Escape(lines[i])
	}
	_, err := io.WriteString(e.w, strings.Join(lines, "\n"))
	return len(p), err
}

// compareAndRecord also writes the transcript, even of an exchange that fails, which is when it is most wanted.
func (r *reconciling) compareAndRecord() error {
	if r.transcript == "" {
		r.log = func(string, []byte) {}
		return r.compare()
	}
	var exchangeErr error
	ended := make(chan struct{})
	err := r.Files().Write(r.transcript, func(f *os.File) (err error) {
		defer close(ended)
		r.log = func(sender string, message []byte) {
			if err == nil {
				_, err = fmt.Fprintf(f, "%s %x\n", sender, message)
			}
		}
		exchangeErr = r.compare()
		return err
	})
	if errors.Is(err, output.ErrInterrupted) && r.program != "" {
		<-ended // the same signal ends the exchange, which stops the program
	}
	if err != nil {
		return err // the exchange may still be running
	}
	return exchangeErr
}

var ruleMovedID = wire.NewRule("negentropy.moved-id", wire.Warning, "Negentropy v1",
	"Both sides have an ID, under different timestamps. It is in neither `have` nor `need`.")

// mostFruitlessRounds may pass without a new difference before an exchange counts as stalled. Each side splits a range
// in 16, so a round narrows it 256 times, and an honest peer needs fewer for any set.
const mostFruitlessRounds = 12

func (r *reconciling) exchange(set *negentropy.Set, other server, options negentropy.Options) (result negentropy.Result, err error) {
	client, err := negentropy.NewClient(set, options)
	if err != nil {
		return result, err
	}
	found, fruitless := 0, 0
	for message, round := client.Start(), 1; message != nil; round++ {
		answer, err := r.ask(other, message)
		if err != nil && fruitless > mostFruitlessRounds {
			err = fmt.Errorf("%w; the exchange does not seem to converge", err)
		}
		if err != nil {
			return result, err
		}
		next, err := client.Next(answer)
		switch {
		case err != nil:
			return result, fmt.Errorf("the answer in round %d cannot be read: %w", round, err)
		case round > 1 && bytes.Equal(next, message):
			return result, errors.New("the exchange does not converge: the peer's answer leads to the same question again")
		case int64(client.Found()) > r.Flags.MaxSize/int64(len(negentropy.ID{})):
			return result, wire.TooLarge("the difference", r.Flags.MaxSize)
		case client.Found() > found:
			found, fruitless = client.Found(), 0
		default:
			fruitless++
		}
		if fruitless <= mostFruitlessRounds {
			r.progressed()
		}
		r.Progress.Relabel(fmt.Sprintf("round %d, %d found", r.data.Rounds, found))
		r.Progress.Reach(r.data.BytesReceived)
		message = next
	}
	return client.Result(), nil
}

func (r *reconciling) ask(other server, message []byte) ([]byte, error) {
	ctx, cancel := r.wait()
	defer cancel()
	r.data.Rounds++
	r.log("client", message)
	answer, err := other.Ask(ctx, message)
	if err != nil {
		return nil, r.explain(err)
	}
	r.log("server", answer)
	r.data.BytesSent += int64(len(message))
	r.data.BytesReceived += int64(len(answer))
	return answer, nil
}
