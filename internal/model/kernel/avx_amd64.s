//go:build !purego

#include "textflag.h"

// Each routine follows its portable twin in kernel.go, operation for operation.

// func gatherAVX(scores, table []float32, start []uint32, bins []uint16, lanes int)
TEXT ·gatherAVX(SB), NOSPLIT, $0-104
	MOVQ scores_base+0(FP), DI
	MOVQ table_base+24(FP), SI
	MOVQ start_base+48(FP), R8
	MOVQ start_len+56(FP), CX
	MOVQ bins_base+72(FP), R9
	MOVQ lanes+96(FP), R10
	SHLQ $2, R10
	LEAQ (SI)(R10*1), R13
	DECQ CX

#define ADD_BIN(offset) \
	MOVWQZX offset(R9)(BX*2), AX \
	IMULQ   R10, AX              \
	VADDPS  (R11)(AX*1), X0, X0

row:
	MOVL 4(R8), DX
	LEAQ -3(DX), R12
	MOVQ SI, R11

chunk:
	MOVL    (R8), BX
	VMOVUPS (DI), X0
	JMP     more

four:
	ADD_BIN(0)
	ADD_BIN(2)
	ADD_BIN(4)
	ADD_BIN(6)
	ADDQ $4, BX

more:
	CMPQ BX, R12
	JL   four
	JMP  rest

single:
	ADD_BIN(0)
	INCQ BX

rest:
	CMPQ    BX, DX
	JB      single
	VMOVUPS X0, (DI)
	ADDQ    $16, DI
	ADDQ    $16, R11
	CMPQ    R11, R13
	JB      chunk
	ADDQ    $4, R8
	DECQ    CX
	JNZ     row
	RET

// func scatterAVX(sums, slopes []float32, start []uint32, bins []uint16, rows []int32, width int)
//
// Reading each bin after the last one's store stalls. So bins are read four at a time and one read
// ahead, and a row's place is read before the row above is stored.
TEXT ·scatterAVX(SB), NOSPLIT, $0-128
	MOVQ start_base+48(FP), R8
	MOVQ bins_base+72(FP), R9
	MOVQ width+120(FP), R10
	SHLQ $2, R10
	XORQ R13, R13

#define ADD_TO_BIN \
	MOVWQZX DI, AX              \
	SHRQ    $16, DI             \
	IMULQ   R10, AX             \
	VADDPS  (R11)(AX*1), Y0, Y1 \
	VMOVUPS Y1, (R11)(AX*1)

chunk:
	MOVQ sums_base+0(FP), R11
	ADDQ R13, R11
	MOVQ rows_base+96(FP), R12
	MOVQ rows_len+104(FP), CX
	MOVL (R12), SI
	MOVQ (R8)(SI*4), R14 // where the row starts, and above that where it ends

row:
	IMULQ   R10, SI
	ADDQ    slopes_base+24(FP), SI
	VMOVUPS (SI)(R13*1), Y0
	MOVL    R14, BX
	SHRQ    $32, R14
	MOVQ    R14, DX
	SUBQ    BX, DX
	LEAQ    (R9)(BX*2), BX
	CMPQ    CX, $1
	JE      bins
	ADDQ    $4, R12
	MOVL    (R12), SI
	MOVQ    (R8)(SI*4), R14

bins:
	CMPQ DX, $4
	JB   few
	MOVQ (BX), DI

four:
	// The read ahead stops at the row's last four bins, so that it never passes the end.
	SUBQ    $4, DX
	MOVQ    $4, AX
	CMPQ    DX, AX
	CMOVQCS DX, AX
	LEAQ    (BX)(AX*2), BX
	VMOVQ   (BX), X2
	ADD_TO_BIN
	ADD_TO_BIN
	ADD_TO_BIN
	ADD_TO_BIN
	VMOVQ   X2, DI
	CMPQ    DX, $4
	JAE     four
	CMPQ    DX, $2
	JA      three
	JE      two
	TESTQ   DX, DX
	JZ      next
	SHRQ    $48, DI
	JMP     last

two:
	SHRQ $32, DI
	JMP  lastTwo

three:
	SHRQ $16, DI
	ADD_TO_BIN

lastTwo:
	ADD_TO_BIN

last:
	ADD_TO_BIN
	JMP next

few:
	MOVWQZX (BX), DI
	ADD_TO_BIN
	ADDQ    $2, BX
	DECQ    DX
	JNZ     few

next:
	DECQ CX
	JNZ  row
	ADDQ $32, R13
	CMPQ R13, R10
	JB   chunk
	VZEROUPPER
	RET

// EXP sets p to the exponential of x − top, and spoils x and whole.
#define EXP(top, x, whole, p, floor, log2e, rounder, c6, c5, c4, c3, c2, c1, one) \
	VSUBPS top, x, x          \
	VMAXPS floor, x, x        \
	VMULPS log2e, x, x        \
	VADDPS rounder, x, whole  \
	VSUBPS rounder, whole, p  \
	VSUBPS p, x, x            \
	VMULPS c6, x, p           \
	VADDPS c5, p, p           \
	VMULPS x, p, p            \
	VADDPS c4, p, p           \
	VMULPS x, p, p            \
	VADDPS c3, p, p           \
	VMULPS x, p, p            \
	VADDPS c2, p, p           \
	VMULPS x, p, p            \
	VADDPS c1, p, p           \
	VMULPS x, p, p            \
	VADDPS one, p, p          \
	VPSLLD $23, whole, whole  \
	VPADDD whole, p, p

// ACROSS combines each four lanes of v, and leaves the result in all four.
#define ACROSS(op, v, scratch) \
	VPSHUFD $0x4e, v, scratch \
	op      scratch, v, v     \
	VPSHUFD $0xb1, v, scratch \
	op      scratch, v, v

// func softmaxAVX(slopes, own, scores []float32, arm []int32, lanes int, constants *[10]float32)
TEXT ·softmaxAVX(SB), NOSPLIT, $0-112
	MOVQ         slopes_base+0(FP), DI
	MOVQ         own_base+24(FP), R8
	MOVQ         scores_base+48(FP), SI
	MOVQ         arm_base+72(FP), R9
	MOVQ         arm_len+80(FP), CX
	MOVQ         lanes+96(FP), R10
	SHLQ         $2, R10
	MOVQ         constants+104(FP), AX
	VBROADCASTSS 0(AX), Y5
	VBROADCASTSS 4(AX), Y6
	VBROADCASTSS 8(AX), Y7
	VBROADCASTSS 12(AX), Y8
	VBROADCASTSS 16(AX), Y9
	VBROADCASTSS 20(AX), Y10
	VBROADCASTSS 24(AX), Y11
	VBROADCASTSS 28(AX), Y12
	VBROADCASTSS 32(AX), Y13
	VBROADCASTSS 36(AX), Y14
	CMPQ         R10, $16
	JNE          row
	MOVQ         $0x0302010003020100, AX
	VMOVQ        AX, X4
	VPMOVZXBD    X4, Y4
	JMP          pairs

	// Rows of four lanes go two at a time, and stay in registers.
pair:
	VMOVUPS      (SI), Y1
	VMOVAPS      Y1, Y0
	ACROSS(VMAXPS, Y0, Y2)
	EXP(Y0, Y1, Y2, Y3, Y5, Y6, Y7, Y8, Y9, Y10, Y11, Y12, Y13, Y14)
	VMOVAPS      Y3, Y0
	ACROSS(VADDPS, Y0, Y2)
	VDIVPS       Y0, Y3, Y3
	VSUBPS       Y3, Y14, Y2
	VMULPS       Y3, Y2, Y2
	VPBROADCASTD (R9), Y0
	VPBROADCASTD 4(R9), Y1
	VPBLENDD     $0xf0, Y1, Y0, Y0
	VPERMILPS    Y0, Y3, Y1
	VMOVSS       X1, (R8)
	VEXTRACTF128 $1, Y1, X1
	VMOVSS       X1, 4(R8)
	VPCMPEQD     Y4, Y0, Y0
	VANDPS       Y14, Y0, Y0
	VSUBPS       Y0, Y3, Y3
	VPERM2F128   $0x20, Y2, Y3, Y0
	VPERM2F128   $0x31, Y2, Y3, Y1
	VMOVUPS      Y0, (DI)
	VMOVUPS      Y1, 32(DI)
	ADDQ         $32, SI
	ADDQ         $64, DI
	ADDQ         $8, R8
	ADDQ         $8, R9
	SUBQ         $2, CX

pairs:
	CMPQ CX, $1
	JA   pair
	JB   done

row:
	VMOVUPS (SI), X0
	XORQ    BX, BX

top:
	VMAXPS  (SI)(BX*1), X0, X0
	ADDQ    $16, BX
	CMPQ    BX, R10
	JB      top
	ACROSS(VMAXPS, X0, X1)
	VXORPS  X4, X4, X4
	XORQ    BX, BX

exp:
	VMOVUPS (SI)(BX*1), X1
	EXP(X0, X1, X2, X3, X5, X6, X7, X8, X9, X10, X11, X12, X13, X14)
	VMOVUPS X3, (DI)(BX*1)
	VADDPS  X3, X4, X4
	ADDQ    $16, BX
	CMPQ    BX, R10
	JB      exp
	ACROSS(VADDPS, X4, X1)
	LEAQ    (DI)(R10*1), DX
	XORQ    BX, BX

divide:
	VMOVUPS (DI)(BX*1), X1
	VDIVPS  X4, X1, X1
	VMOVUPS X1, (DI)(BX*1)
	VSUBPS  X1, X14, X2
	VMULPS  X1, X2, X2
	VMOVUPS X2, (DX)(BX*1)
	ADDQ    $16, BX
	CMPQ    BX, R10
	JB      divide
	MOVL    (R9), AX
	VMOVSS  (DI)(AX*4), X1
	VMOVSS  X1, (R8)
	VSUBSS  X14, X1, X1
	VMOVSS  X1, (DI)(AX*4)
	ADDQ    R10, SI
	LEAQ    (DX)(R10*1), DI
	ADDQ    $4, R8
	ADDQ    $4, R9
	DECQ    CX
	JNZ     row

done:
	VZEROUPPER
	RET

// func addWhereAVX(scores, step []float32, rows []uint64)
TEXT ·addWhereAVX(SB), NOSPLIT, $0-72
	MOVQ step_base+24(FP), SI
	MOVQ step_len+32(FP), R10
	SHLQ $2, R10
	MOVQ R10, R11
	SHLQ $6, R11
	XORQ BX, BX

chunk:
	MOVQ    scores_base+0(FP), DI
	ADDQ    BX, DI
	MOVQ    rows_base+48(FP), R8
	MOVQ    rows_len+56(FP), CX
	VMOVUPS (SI)(BX*1), X0

word:
	MOVQ  (R8), DX
	TESTQ DX, DX
	JZ    next

bit:
	TZCNTQ  DX, AX // runs as BSF where TZCNT is lacking, with the same result
	IMULQ   R10, AX
	VADDPS  (DI)(AX*1), X0, X1
	VMOVUPS X1, (DI)(AX*1)
	LEAQ    -1(DX), AX
	ANDQ    AX, DX
	JNZ     bit

next:
	ADDQ R11, DI
	ADDQ $8, R8
	DECQ CX
	JNZ  word
	ADDQ $16, BX
	CMPQ BX, R10
	JB   chunk
	RET

// func drainAVX(dst []float64, src []float32)
TEXT ·drainAVX(SB), NOSPLIT, $0-48
	MOVQ   dst_base+0(FP), DI
	MOVQ   src_base+24(FP), SI
	MOVQ   src_len+32(FP), CX
	VXORPS Y2, Y2, Y2

loop:
	VCVTPS2PD (SI), Y0
	VCVTPS2PD 16(SI), Y1
	VADDPD    (DI), Y0, Y0
	VADDPD    32(DI), Y1, Y1
	VMOVUPD   Y0, (DI)
	VMOVUPD   Y1, 32(DI)
	VMOVUPS   Y2, (SI)
	ADDQ      $32, SI
	ADDQ      $64, DI
	SUBQ      $8, CX
	JG        loop
	VZEROUPPER
	RET
