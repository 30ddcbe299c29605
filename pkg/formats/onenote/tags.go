package onenote

import "slices"

// tags returns those on a paragraph, a picture, a table or a file (MS-ONE 2.2.42).
func (v *view) tags(n node) (tags []Tag) {
	const isCompleted, isOutlookTask = 1 << 0, 1 << 2
	for _, state := range n.get(propTags).sets {
		definition, status := v.node(state.object(propTagDefinition), n), state.get(propTagStatus).number
		tag := Tag{
			Label:  definition.get(propTagLabel).name(),
			IsTask: status&isOutlookTask != 0 || isCheckBox(definition.get(propTagShape).number),
			Set:    state.get(propTagSet).time(),
		}
		// On a tag with no check box, the bit is set or clear at random.
		if tag.IsTask && status&isCompleted != 0 {
			tag.Done, tag.Completed = true, state.get(propTagCompleted).time()
		}
		tags = append(tags, tag)
	}
	return tags
}

// isCheckBox reports whether a NoteTagShape can be ticked (MS-ONE 2.3.86).
func isCheckBox(shape uint64) bool {
	return shape >= 1 && shape <= 12 || shape >= 89 && shape <= 99 ||
		slices.Contains([]uint64{28, 30, 32, 48, 50, 52, 69, 71, 73}, shape)
}
