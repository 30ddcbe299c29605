package fsvca

import (
	"fmt"
	"math"

	"github.com/specctl/specctl/pkg/formats/knowledge"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// Model returns what k means. k must have been decoded without errors.
func (k *Knowledge) Model() *knowledge.Knowledge {
	model := &knowledge.Knowledge{Formats: k.Formats}
	for _, replica := range k.Replicas {
		model.Replicas = append(model.Replicas, replica.ID)
	}
	clocks := make([]knowledge.Clock, len(k.ClockVectors))
	for i, vector := range k.ClockVectors {
		clocks[i] = knowledge.ClockOf(vector)
	}
	if lowest := k.Formats.Item.Lowest(); len(k.Ranges) == 0 || k.Ranges[0].LowerBound != lowest {
		model.Ranges = append(model.Ranges, knowledge.Range{Lower: lowest, Level: knowledge.NoRange})
	}
	for _, r := range k.Ranges {
		clock := clocks[r.ClockVectorIndex]
		model.Ranges = append(model.Ranges, knowledge.Range{Lower: r.LowerBound, Clock: clock, Level: knowledge.InRange})
	}
	return model
}

// NewKnowledge returns the binary form of model, with equal neighbouring ranges and equal clock
// vectors folded. It refuses what that form cannot hold.
func NewKnowledge(model *knowledge.Knowledge) (*Knowledge, error) {
	model = model.Fold()
	if len(model.Columns) > 0 {
		return nil, fmt.Errorf("binary knowledge cannot hold change units, and change unit %s has clocks of its own",
			model.Columns[0].ChangeUnit)
	}
	if n := len(model.Units); n > 0 {
		return nil, fmt.Errorf("binary knowledge cannot hold change unit overrides, and this knowledge has %s; "+
			"the first is for change unit %s of item %s",
			wire.Count(n, "override"), model.Units[0].ChangeUnit, model.Units[0].Item)
	}
	f := model.Formats
	if longest := max(f.Replica.MaxLength, f.Item.MaxLength, f.ChangeUnit.MaxLength); longest > math.MaxUint16 {
		return nil, fmt.Errorf("binary knowledge cannot hold an ID length of %d; the most is %d", longest, math.MaxUint16)
	}
	k := &Knowledge{Formats: f, ClockVectors: [][]knowledge.Element{nil}}
	for key, id := range model.Replicas {
		k.Replicas = append(k.Replicas, knowledge.NewReplica(uint32(key), id, f.Item))
	}
	keys := model.Keys()
	// The index of each clock vector. A clock is looked up by its address first, since Clock.Key is slow.
	byAddress, byKey := map[knowledge.ClockID]uint32{}, map[string]uint32{"": 0}
	for _, r := range model.Ranges {
		index, listed := byAddress[r.Clock.ID()]
		if !listed {
			key := r.Clock.Key()
			if index, listed = byKey[key]; !listed {
				index = uint32(len(k.ClockVectors))
				k.ClockVectors = append(k.ClockVectors, r.Clock.Elements(keys))
			}
			byAddress[r.Clock.ID()], byKey[key] = index, index
		}
		k.Ranges = append(k.Ranges, Range{LowerBound: r.Lower, ClockVectorIndex: index, ClockVector: k.ClockVectors[index]})
	}
	return k, nil
}
