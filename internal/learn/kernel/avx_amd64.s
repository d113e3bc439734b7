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

row:
	MOVL 4(R8), DX
	MOVQ SI, R11

chunk:
	MOVL    (R8), BX
	VMOVUPS (DI), X0

bin:
	MOVWQZX (R9)(BX*2), AX
	IMULQ   R10, AX
	VADDPS  (R11)(AX*1), X0, X0
	INCQ    BX
	CMPQ    BX, DX
	JB      bin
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
TEXT ·scatterAVX(SB), NOSPLIT, $0-128
	MOVQ sums_base+0(FP), DI
	MOVQ start_base+48(FP), R8
	MOVQ bins_base+72(FP), R9
	MOVQ rows_base+96(FP), R12
	MOVQ rows_len+104(FP), CX
	MOVQ width+120(FP), R10
	SHLQ $2, R10
	LEAQ (DI)(R10*1), R13

row:
	MOVL  (R12), SI
	MOVL  (R8)(SI*4), R14
	MOVL  4(R8)(SI*4), DX
	IMULQ R10, SI
	ADDQ  slopes_base+24(FP), SI
	MOVQ  DI, R11

chunk:
	MOVQ    R14, BX
	VMOVUPS (SI), Y0

bin:
	MOVWQZX (R9)(BX*2), AX
	IMULQ   R10, AX
	VADDPS  (R11)(AX*1), Y0, Y1
	VMOVUPS Y1, (R11)(AX*1)
	INCQ    BX
	CMPQ    BX, DX
	JB      bin
	ADDQ    $32, SI
	ADDQ    $32, R11
	CMPQ    R11, R13
	JB      chunk
	ADDQ    $4, R12
	DECQ    CX
	JNZ     row
	VZEROUPPER
	RET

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
	VBROADCASTSS 0(AX), X5
	VBROADCASTSS 4(AX), X6
	VBROADCASTSS 8(AX), X7
	VBROADCASTSS 12(AX), X8
	VBROADCASTSS 16(AX), X9
	VBROADCASTSS 20(AX), X10
	VBROADCASTSS 24(AX), X11
	VBROADCASTSS 28(AX), X12
	VBROADCASTSS 32(AX), X13
	VBROADCASTSS 36(AX), X14

row:
	VMOVUPS (SI), X0
	XORQ    BX, BX

top:
	VMAXPS  (SI)(BX*1), X0, X0
	ADDQ    $16, BX
	CMPQ    BX, R10
	JB      top
	VPSHUFD $0x4e, X0, X1
	VMAXPS  X1, X0, X0
	VPSHUFD $0xb1, X0, X1
	VMAXPS  X1, X0, X0
	VXORPS  X4, X4, X4
	XORQ    BX, BX

exp:
	VMOVUPS (SI)(BX*1), X1
	VSUBPS  X0, X1, X1
	VMAXPS  X5, X1, X1
	VMULPS  X6, X1, X1
	VADDPS  X7, X1, X2
	VSUBPS  X7, X2, X3
	VSUBPS  X3, X1, X1
	VMULPS  X8, X1, X3
	VADDPS  X9, X3, X3
	VMULPS  X1, X3, X3
	VADDPS  X10, X3, X3
	VMULPS  X1, X3, X3
	VADDPS  X11, X3, X3
	VMULPS  X1, X3, X3
	VADDPS  X12, X3, X3
	VMULPS  X1, X3, X3
	VADDPS  X13, X3, X3
	VMULPS  X1, X3, X3
	VADDPS  X14, X3, X3
	VPSLLD  $23, X2, X2
	VPADDD  X2, X3, X3
	VMOVUPS X3, (DI)(BX*1)
	VADDPS  X3, X4, X4
	ADDQ    $16, BX
	CMPQ    BX, R10
	JB      exp
	VPSHUFD $0x4e, X4, X1
	VADDPS  X1, X4, X4
	VPSHUFD $0xb1, X4, X1
	VADDPS  X1, X4, X4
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
