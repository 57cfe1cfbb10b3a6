// A 32-bit Arm kernel for QEMU's virt and Raspberry Pi boards. Each macro makes one mistake.
typedef unsigned int u32;
typedef unsigned long long u64;

#define READ(crn, crm, op) ({ u32 v; asm volatile("mrc p15, 0, %0, " #crn ", " #crm ", " #op : "=r"(v)); v; })
#define WRITE(crn, crm, op, v) asm volatile("mcr p15, 0, %0, " #crn ", " #crm ", " #op :: "r"(v) : "memory")
#define NOINLINE __attribute__((noinline))

#define MIB 0x100000u
#define HEAP 0x90000000u
#define SECTION 0x40eu // write-back, AP 1
#define PAGE 0x1eu
#define XP (1u << 23)

u32 space[2 * 4096] __attribute__((aligned(16384)));
u32 pages[256] __attribute__((aligned(1024)));
u64 top[4] __attribute__((aligned(4096)));
u64 blocks[512] __attribute__((aligned(4096)));
u32 frames[2][1024] __attribute__((aligned(4096)));
u32 stacks[2][1024] __attribute__((aligned(4096)));
#ifdef UNALIGNED_TABLE
u32 *const root = space + 1024;
#else
u32 *const root = space;
#endif

asm(".section .text.start, \"ax\"\n"
    ".global start, vectors\n"
    "start: mrc p15, 0, r0, c0, c0, 5\n"
#ifndef ARM1176
    "  tst r0, #3\n"
    "1: wfine\n"
    "  bne 1b\n"
#endif
    "  cps #0x17\n"
    #ifndef NO_STACK
    "  ldr sp, =stacks + 4096\n"
#endif
    "  cps #0x13\n"
    "  ldr sp, =stacks + 8192\n"
    "  mov fp, #0\n"
    "  bl main\n"
    "halt: wfi\n"
    "  b halt\n"
    ".ltorg\n"
    ".balign 4096\n"
    "vectors: b halt\n"
    "  b halt\n"
    "  movs pc, lr\n"
    "  b halt\n"
#ifdef DEMAND_PAGING
    "  push {r0-r3, r12, lr}\n"
    "  bl map_heap\n"
    "  pop {r0-r3, r12, lr}\n"
    "  subs pc, lr, #8\n"
#else
    #ifdef HANDLER_STORES
    "  mov r0, #0x90000000\n"
    "  str r0, [r0]\n"
#endif
#ifdef HANDLER_RETURNS
    "  subs pc, lr, #8\n"
#endif
    "  b halt\n"
#endif
    ".text\n");
extern char vectors[];

NOINLINE void map_heap(void) {
  pages[1] = (u32)frames[1] | PAGE;
}

NOINLINE void map_short(void) {
  for (u32 i = 0; i < 16; i++) root[RAM / MIB + i] = (RAM + i * MIB) | SECTION;
  root[HEAP / MIB] = (u32)pages | 1;
  pages[0] = (u32)frames[0] | PAGE;
#ifndef DEMAND_PAGING
  map_heap();
#endif
#ifdef NO_HEAP
  root[HEAP / MIB] = 0;
#endif
#ifdef CLOSED_DOMAIN
  root[HEAP / MIB] |= 3 << 5;
#endif
#ifdef NO_ACCESS
  pages[1] &= ~0x30;
#endif
#ifdef NEVER_EXECUTE
  root[RAM / MIB] |= 0x10;
#endif
#ifndef NO_DACR
  WRITE(c3, c0, 0, 1);
#endif
#ifdef SPLIT
  WRITE(c2, c0, 2, 1);
#endif
  WRITE(c2, c0, 0, root);
}

NOINLINE void map_long(void) {
  for (u32 i = 0; i < 8; i++) blocks[i] = (RAM + 2 * i * MIB) | 0x401;
  top[RAM >> 30] = (u32)blocks | 3;
  top[HEAP >> 30] = RAM | 1; // no AF
  WRITE(c10, c2, 0, 0xff);
  WRITE(c2, c0, 2, 1u << 31);
  asm volatile("mcrr p15, 0, %0, %1, c2" :: "r"(top), "r"(5 << 16) : "memory");
}

NOINLINE void store(volatile u32 *place) {
  *place = 1;
}

NOINLINE void work(void) {
  store((u32 *)HEAP);
#ifdef WIPED
  pages[1] = 0;
  WRITE(c8, c7, 0, 0);
#endif
  store((u32 *)(HEAP + 0x1000));
#if defined STALE || defined FLUSHED
  pages[0] = (u32)frames[1] | PAGE;
#ifdef FLUSHED
  WRITE(c8, c7, 1, HEAP);
#endif
  store((u32 *)HEAP);
#endif
}

#ifdef UNDEFINED
// The instruction is at offset 2 of a word in Thumb code, so LR is aligned as it would be in ARM code.
asm(".text\n.fpu vfpv3\n.balign 4\n"
#ifdef THUMB
    ".thumb\n.thumb_func\n"
#endif
    ".type before, %function\n"
    "before: .rept 13\n  movs r0, #0\n.endr\n"
    ".size before, . - before\n"
    ".type refused, %function\n"
    "refused: " UNDEFINED "\n  bx lr\n"
    ".size refused, . - refused\n.balign 4\n.arm\n");
void before(void);
#endif

int main(void) {
#ifdef LPAE
  map_long();
#else
  map_short();
#endif
WRITE(c12, c0, 0, vectors);
  u32 control = READ(c1, c0, 0) | 1;
#ifdef HIGH_VECTORS
  control |= 1 << 13;
#endif
#ifndef LEGACY
  control |= XP;
#endif
WRITE(c1, c0, 0, control);
  #ifdef UNDEFINED
  before();
#endif
  work();
  return 0;
}
