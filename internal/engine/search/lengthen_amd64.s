//go:build !purego

#include "textflag.h"

// func lengthenAVX2(row, beyond *plans.Time, length int, through plans.Time)
TEXT ·lengthenAVX2(SB), NOSPLIT, $0-32
	MOVQ         row+0(FP), DI
	MOVQ         beyond+8(FP), SI
	MOVQ         length+16(FP), CX
	VPBROADCASTQ through+24(FP), Y0
	XORQ         AX, AX

four:
	VPADDQ    (SI)(AX*8), Y0, Y1
	VMOVDQU   (DI)(AX*8), Y2
	VPCMPGTQ  Y2, Y1, Y3
	VBLENDVPD Y3, Y1, Y2, Y2
	VMOVDQU   Y2, (DI)(AX*8)
	ADDQ      $4, AX
	CMPQ      AX, CX
	JLT       four
	VZEROUPPER
	RET
