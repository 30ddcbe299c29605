// Package wire is what the decoders stand on: a [Reader] whose every call reads a value, names it
// and reports where it lay, and a [Trace] that passes those fields to a [Sink] and keeps the
// [Finding] values made on the way.
//
// A decoder written with it describes each structure once, so its typed value, its fields and its
// findings cannot disagree. Start one with [NewReader], and get its fields with [Describe].
// A caller of the decoders needs only [Finding], [Sound], [ErrFormat] and [ErrLimit].
package wire
