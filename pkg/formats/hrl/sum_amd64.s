//go:build !purego

#include "textflag.h"

// func sumVectors(b []byte) uint32
TEXT ·sumVectors(SB), NOSPLIT, $0-28
	MOVQ  b_base+0(FP), SI
	MOVQ  b_len+8(FP), CX
	VPXOR Y0, Y0, Y0 // zero: the distance of a byte from it is the byte
	VPXOR Y1, Y1, Y1 // four running sums
	SHRQ  $7, CX
	JZ    done

loop:
	VPSADBW 0(SI), Y0, Y2
	VPSADBW 32(SI), Y0, Y3
	VPSADBW 64(SI), Y0, Y4
	VPSADBW 96(SI), Y0, Y5
	VPADDQ  Y3, Y2, Y2
	VPADDQ  Y5, Y4, Y4
	VPADDQ  Y4, Y2, Y2
	VPADDQ  Y2, Y1, Y1
	ADDQ    $128, SI
	DECQ    CX
	JNZ     loop

done:
	VEXTRACTI128 $1, Y1, X2
	VPADDQ       X2, X1, X1
	VPSHUFD      $0xee, X1, X2
	VPADDQ       X2, X1, X1
	VMOVQ        X1, AX
	VZEROUPPER
	MOVL         AX, ret+24(FP)
	RET
