// Package hrl reads, verifies, replays and writes Hyper-V Replica logs (MS-HRL).
//
// [Open] a log, list its [Log.Entries], and [Log.Verify] its data. [Chain] orders several, [PlanReplay] applies them to
// a disk, and a [Writer] makes one.
//
// A log is never held in memory: [Open] keeps eight bytes for each metadata block, and entries are
// read again whenever they are listed. A log that is unclosed, cut short or broken is walked forward,
// and the findings say what was recovered and what was lost.
//
// Everything here rests on the specification and its printed example. No log written by Hyper-V has
// been tried.
package hrl
