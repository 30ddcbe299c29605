//go:build !purego

#include "textflag.h"

#define FILL(value, X) MOVQ $(value*0x0101010101010101), AX; MOVQ AX, X; PUNPCKLQDQ X, X

// SIXTEEN decodes the digits at offset(SI) into the low bytes of the 16-bit lanes of X, and clears
// in X15 the bytes that are no hex digits. X1 is a character's value as a digit and X2 as a letter;
// one that saturating subtraction of its largest value turns to zero is in range.
#define SIXTEEN(offset, X) \
	MOVOU   offset(SI), X1 \
	MOVO    X1, X2         \
	PSUBB   X8, X1         \
	POR     X9, X2         \
	PSUBB   X10, X2        \
	MOVO    X1, X3         \
	MOVO    X2, X          \
	PSUBUSB X11, X3        \
	PSUBUSB X12, X         \
	PMINUB  X, X3          \
	PCMPEQB X0, X3         \
	PAND    X3, X15        \
	PADDUSB X13, X2        \
	PMINUB  X2, X1         \
	MOVO    X1, X          \
	PSLLW   $12, X         \
	POR     X1, X          \
	PSRLW   $8, X

// func decodeID(id *negentropy.ID, digits *[64]byte) bool
TEXT ·decodeID(SB), NOSPLIT, $0-17
	MOVQ id+0(FP), DI
	MOVQ digits+8(FP), SI
	PXOR X0, X0
	FILL(0x30, X8)  // '0'
	FILL(0x20, X9)  // the bit of lower case
	FILL(0x61, X10) // 'a'
	FILL(9, X11)
	FILL(5, X12)
	FILL(10, X13)
	PCMPEQB X15, X15

	SIXTEEN(0, X4)
	SIXTEEN(16, X5)
	SIXTEEN(32, X6)
	SIXTEEN(48, X7)
	PACKUSWB X5, X4
	PACKUSWB X7, X6
	MOVOU    X4, 0(DI)
	MOVOU    X6, 16(DI)

	PMOVMSKB X15, AX
	CMPL     AX, $0xffff
	SETEQ    ret+16(FP)
	RET
