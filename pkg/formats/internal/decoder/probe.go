package decoder

// A Rank says how sure a format is that a file is its own.
type Rank int

// The ranks, weakest first.
const (
	No Rank = iota
	// Faint is a maybe that cannot hold. It counts only if the user has named both the file and the format, and
	// is then told why it does not decode.
	Faint
	// Maybe looks like the format. The file is decoded only if something in it does decode.
	Maybe
	// Sure is a magic number, or a structure that nothing else has. A failure to decode is then damage.
	Sure
)

// An Answer is what a format makes of the start of a file.
type Answer struct {
	Rank Rank
	// What says what the file is, or would be: "a Hyper-V Replica log". If it is empty, the format's title does.
	What string
	// Marks, if set, make a Maybe a No unless the text holds one of them. With one, even a damaged document counts.
	Marks []string
	// Shares is set if the format reads only what is its own in the text, which may hold other values too.
	Shares bool
}
