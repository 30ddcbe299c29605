package replica

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/specctl/specctl/pkg/formats/fsvca"
	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/textenc"
)

const (
	stateFormat  = "specctl-replica"
	stateVersion = 1
)

type stateHeader struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// state is version 1 of the file. Every later release must open it; testdata keeps a copy.
type state struct {
	stateHeader
	Tick uint64 `json:"tick_count"`
	// Replicas are in the order of their keys, this one first.
	Replicas []knowledge.ID `json:"replicas"`
	Ranges   []stateRange   `json:"ranges"`
	Items    []Item         `json:"items"`
}

type stateRange struct {
	LowerBound  knowledge.ID    `json:"lower_bound"`
	ClockVector knowledge.Clock `json:"clock_vector"`
}

// Marshal returns the replica as a state file.
func (r *Replica) Marshal() ([]byte, error) {
	s := state{
		stateHeader: stateHeader{stateFormat, stateVersion},
		Tick:        r.tick,
		Replicas:    r.known.Replicas,
		Items:       append([]Item{}, r.Items()...),
	}
	for _, span := range r.known.Ranges {
		s.Ranges = append(s.Ranges, stateRange{span.Lower, append(knowledge.Clock{}, span.Clock...)})
	}
	text, err := json.MarshalIndent(s, "", "  ")
	return append(text, '\n'), err
}

// Unmarshal reads a state file. It refuses anything that it would lose or misread by writing it back.
func Unmarshal(text []byte) (*Replica, error) {
	text = textenc.Decode(text) // editors on Windows add a byte-order mark, and PowerShell's > writes UTF-16
	var header stateHeader
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, &header)); ok {
		return nil, fmt.Errorf("not a replica state file, or a damaged one: at offset %d: %w", syntax.Offset, syntax)
	}
	if header.Format != stateFormat {
		return nil, fmt.Errorf("not a replica state file: its \"format\" is not %q", stateFormat)
	}
	if header.Version != stateVersion {
		return nil, fmt.Errorf("the state file has version %d, and this release reads version %d", header.Version, stateVersion)
	}
	r, err := readState(text)
	if err != nil {
		return nil, fmt.Errorf("the state file is damaged: %w", err)
	}
	return r, nil
}

func readState(text []byte) (*Replica, error) {
	var s state
	dec := json.NewDecoder(bytes.NewReader(text))
	dec.DisallowUnknownFields()
	if err := dec.Decode(&s); err != nil {
		return nil, err
	}
	formats := fsvca.Formats()
	known := &knowledge.Knowledge{Formats: formats, Replicas: s.Replicas}
	keys := known.Keys()
	if len(s.Replicas) == 0 || len(keys) < len(s.Replicas) ||
		slices.ContainsFunc(s.Replicas, func(id knowledge.ID) bool { return !formats.Replica.Holds(id) }) {
		return nil, errors.New("replicas must be one or more distinct IDs of 16 bytes")
	}
	if len(s.Ranges) == 0 || s.Ranges[0].LowerBound != formats.Item.Lowest() {
		return nil, errors.New("ranges must start at the lowest item ID")
	}
	for i, span := range s.Ranges {
		if !formats.Item.Holds(span.LowerBound) || i > 0 && span.LowerBound <= s.Ranges[i-1].LowerBound {
			return nil, fmt.Errorf("ranges[%d] is out of order, or its bound is no item ID", i)
		}
		for j, v := range span.ClockVector {
			key, listed := keys[v.Replica]
			if !listed || j > 0 && v.Replica <= span.ClockVector[j-1].Replica || key == 0 && v.Tick > s.Tick {
				return nil, fmt.Errorf("ranges[%d].clock_vector[%d] is out of order, of an unlisted replica, "+
					"or past the replica's own tick", i, j)
			}
		}
		known.Ranges = append(known.Ranges, knowledge.Range{Lower: span.LowerBound, Clock: span.ClockVector, Level: knowledge.InRange})
	}
	if s.Items == nil {
		return nil, errors.New("items must be a list, even if it is empty")
	}
	r := &Replica{id: s.Replicas[0], tick: s.Tick, known: known, items: map[knowledge.ID]Item{}}
	for i, item := range s.Items {
		_, twice := r.items[item.SyncGID]
		_, creatorListed := keys[item.CreateVersion.Replica]
		if err := checkItem(item.SyncGID, true, item.Winner); err != nil {
			return nil, fmt.Errorf("items[%d]: %w", i, err)
		}
		if twice || !creatorListed || !known.Covers(item.SyncGID, "", item.ChangeVersion).Covered {
			return nil, fmt.Errorf("items[%d] is listed twice, or has a version that the ranges do not cover", i)
		}
		r.items[item.SyncGID] = item
	}
	return r, nil
}
