/* A RISC-V kernel that stores into its own data, which it has mapped read-only. */
asm(".pushsection .boot, \"ax\"\n"
    ".globl _start\n"
    "_start:\n"
    "  li t0, -1; csrw pmpaddr0, t0; csrw medeleg, t0\n"
    "  li t0, 0x1f; csrw pmpcfg0, t0\n"
    "  li t0, 0x800; csrw mstatus, t0\n"
    "  la t0, kmain; csrw mepc, t0\n"
    "  mret\n"
    ".popsection\n");

unsigned long root[512] __attribute__((aligned(4096)));
volatile unsigned long counters[4];

static inline void count(int which) {
  counters[which] = 1; /* the store */
}

void kmain(void) {
  root[2] = 0x80000000 >> 2 | 0xcb;
  asm volatile("csrw satp, %0; sfence.vma" ::"r"(8ul << 60 | (unsigned long)root >> 12) : "memory");
  count(2); /* the call */
  for (;;);
}
