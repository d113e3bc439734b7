//go:build !purego

#include "textflag.h"

// The number of ones in each of the 16 half-bytes, then the mask of a byte's lower half.
DATA nibbles<>+0(SB)/8, $0x0302020102010100
DATA nibbles<>+8(SB)/8, $0x0403030203020201
DATA nibbles<>+16(SB)/8, $0x0f0f0f0f0f0f0f0f
GLOBL nibbles<>(SB), RODATA|NOPTR, $24

// ONES leaves in y the number of ones in each byte of a & b, over the four words at off.
#define ONES(off, y, spare) \
	VMOVDQU off(SI), y      \
	VPAND   off(DI), y, y   \
	VPSRLW  $4, y, spare    \
	VPAND   Y1, y, y        \
	VPAND   Y1, spare, spare \
	VPSHUFB y, Y0, y        \
	VPSHUFB spare, Y0, spare \
	VPADDB  spare, y, y

// func countBothAVX2(a, b Set) int
TEXT ·countBothAVX2(SB), NOSPLIT, $0-56
	MOVQ           a_base+0(FP), SI
	MOVQ           a_len+8(FP), CX
	MOVQ           b_base+24(FP), DI
	VBROADCASTI128 nibbles<>+0(SB), Y0
	VPBROADCASTQ   nibbles<>+16(SB), Y1
	VPXOR          Y2, Y2, Y2           // zero
	VPXOR          Y3, Y3, Y3           // four running totals

sixteen:
	CMPQ    CX, $16
	JLT     four
	ONES(0, Y4, Y5)
	ONES(32, Y6, Y7)
	ONES(64, Y8, Y9)
	ONES(96, Y10, Y11)
	VPADDB  Y6, Y4, Y4
	VPADDB  Y10, Y8, Y8
	VPADDB  Y8, Y4, Y4
	VPSADBW Y2, Y4, Y4
	VPADDQ  Y4, Y3, Y3
	ADDQ    $128, SI
	ADDQ    $128, DI
	SUBQ    $16, CX
	JMP     sixteen

four:
	CMPQ    CX, $4
	JLT     total
	ONES(0, Y4, Y5)
	VPSADBW Y2, Y4, Y4
	VPADDQ  Y4, Y3, Y3
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $4, CX
	JMP     four

total:
	VEXTRACTI128 $1, Y3, X4
	VPADDQ       X4, X3, X3
	VPSRLDQ      $8, X3, X4
	VPADDQ       X4, X3, X3
	VMOVQ        X3, AX
	VZEROUPPER

one:
	TESTQ   CX, CX
	JZ      done
	MOVQ    (SI), DX
	ANDQ    (DI), DX
	POPCNTQ DX, DX
	ADDQ    DX, AX
	ADDQ    $8, SI
	ADDQ    $8, DI
	DECQ    CX
	JMP     one

done:
	MOVQ AX, ret+48(FP)
	RET

// func intersectAVX2(s, a, b Set, flip uint64)
TEXT ·intersectAVX2(SB), NOSPLIT, $0-80
	MOVQ         s_base+0(FP), DX
	MOVQ         s_len+8(FP), CX
	MOVQ         a_base+24(FP), SI
	MOVQ         b_base+48(FP), DI
	MOVQ         flip+72(FP), AX
	VMOVQ        AX, X0
	VPBROADCASTQ X0, Y0
	ANDQ         $~3, CX
	XORQ         AX, AX

vector:
	CMPQ    AX, CX
	JGE     done
	VPXOR   (DI)(AX*8), Y0, Y1
	VPAND   (SI)(AX*8), Y1, Y1
	VMOVDQU Y1, (DX)(AX*8)
	ADDQ    $4, AX
	JMP     vector

done:
	VZEROUPPER
	RET
