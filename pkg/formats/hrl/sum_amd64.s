//go:build !purego

#include "textflag.h"

// func sumVectors(b []byte) uint32
TEXT ·sumVectors(SB), NOSPLIT, $0-28
	MOVQ b_base+0(FP), SI
	MOVQ b_len+8(FP), CX
	PXOR X0, X0 // zero: the distance of a byte from it is the byte
	PXOR X1, X1 // two running sums
	SHRQ $6, CX
	JZ   done

loop:
	MOVOU  0(SI), X2
	MOVOU  16(SI), X3
	MOVOU  32(SI), X4
	MOVOU  48(SI), X5
	PSADBW X0, X2
	PSADBW X0, X3
	PSADBW X0, X4
	PSADBW X0, X5
	PADDQ  X3, X2
	PADDQ  X5, X4
	PADDQ  X4, X2
	PADDQ  X2, X1
	ADDQ   $64, SI
	DECQ   CX
	JNZ    loop

done:
	PSHUFD $0xee, X1, X2
	PADDQ  X2, X1
	MOVQ   X1, AX
	MOVL   AX, ret+24(FP)
	RET
