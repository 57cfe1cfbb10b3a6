/* A kernel whose every function has one caller, so that its name tells the whole backtrace.
 * It goes round for ever, or with END=1 traps in its leaf, or with END=2 calls a null pointer.
 * On RISC-V its trap entry leaves the frame pointer alone, as xv6's does. */

#if defined __riscv
asm(".pushsection .boot, \"ax\"\n.globl _start\n"
    "_start: la t0, trap_entry; csrw mtvec, t0; la sp, stack; li s0, 0; call kmain\n"
    ".balign 4\n"
    "trap_entry: addi sp, sp, -64; sd ra, 0(sp); call handler; nop\n");
#elif defined __aarch64__
asm(".pushsection .boot, \"ax\"\n.globl _start\n"
    "_start: ldr x0, =stack; mov sp, x0; mov x29, 0; bl kmain; nop\n");
#else
asm(".pushsection .boot, \"ax\"\n.globl _start\n"
    ".long 0x1badb002, 0, -0x1badb002\n"
    "_start: mov $stack, %esp; xor %ebp, %ebp; call kmain; nop\n");
#endif
asm(".bss\n.balign 16\n.skip 4096; stack:\n.popsection\n");

#define CALLED __attribute__((noinline))

volatile int sink;
void (*volatile nothing)(void);

CALLED void leaf(void) {
  sink = 1;
#if END == 1 && defined __riscv
  asm volatile("sw zero, 8(zero)");
#elif END == 1 && defined __aarch64__
  asm volatile(".inst 0");
#elif END == 1
  asm volatile("ud2");
#endif
}

CALLED void middle(void) {
  volatile int room[40];
  room[0] = 2;
  if (END == 2) nothing();
  leaf();
  sink = room[0];
}

CALLED void outer(void) {
  middle();
  sink = 3;
}

CALLED void kmain(void) {
  for (;;) outer();
}

CALLED void hang(void) {
  for (;;) sink = 4;
}

CALLED void handler(void) {
  hang();
  sink = 5;
}
