/* A higher-half AArch64 kernel, with an ASID for each space and one paging bug to choose. Build:
 *   clang --target=aarch64-linux-gnu -g -O0 -ffreestanding -fno-pic -nostdlib -static -fuse-ld=lld -mgeneral-regs-only -Wl,--defsym=LOAD=0x40200000,--defsym=OFFSET=0xffffff8000000000,-T,kernel.ld,-N,--build-id=none -DBUG=0 aarch64.c -o aarch64-0.elf
 * BUG=0 healthy, including the changes that need no invalidation
 *     1 a wrong flag is passed to map_page
 *     2 a live table is freed, filled with junk, handed out again and zeroed
 *     3 a missing invalidation that QEMU exposes
 *     4 a missing invalidation that QEMU hides
 * It prints one line on the serial port, "ok" or "panic: ...", and halts.
 */

typedef unsigned long word;

#define PAGE 4096
#define CODE 0x400000
#define HEAP 0x800000
#define SHARED 0xc00000
#define SPARE 0x1000000
#define LEVELS 3
#define INDEX(va, level) ((va) >> (12 + 9 * (level)) & 511)

#define PRESENT 1
#define TABLE 3
#define USER 0x40
#define READ_ONLY 0x80
#define NOT_GLOBAL 0x800
#define KERNEL_NO_EXECUTE (1ul << 53)
#define USER_NO_EXECUTE (1ul << 54)
#define SOFTWARE (1ul << 55)
#define USER_PAGE (0x702 | USER | NOT_GLOBAL | KERNEL_NO_EXECUTE) /* Accessed, inner shareable. */
#define USER_TEXT (USER_PAGE | READ_ONLY)
#define USER_READ (USER_PAGE | READ_ONLY | USER_NO_EXECUTE)
#define USER_WRITE (USER_PAGE | USER_NO_EXECUTE)
#define SHARED_FLAGS USER_READ
#define OFFSET 0xffffff8000000000
#define ENTRY(page) ((word)(page) - OFFSET)
#define TARGET(entry) ((word *)(((entry) & 0xfffffffff000) + OFFSET))
#define UART (OFFSET + 0x9000000)

/* One table of two 1 GiB blocks, devices and RAM, serves both halves until set_up_cpu. */
asm(".pushsection .boot, \"ax\"\n"
    ".globl _start\n"
    "_start:\n"
    "  mov x0, 0xff; msr mair_el1, x0\n"
    "  ldr x0, =0x2b5193519; msr tcr_el1, x0\n" /* 39 bits and 4 KiB pages in each half. */
    "  adrp x0, kernel_table; msr ttbr0_el1, x0; msr ttbr1_el1, x0\n"
    "  tlbi vmalle1; dsb nsh; isb\n"
    "  ldr x0, =0x30d01805; msr sctlr_el1, x0; isb\n"
    "  ldr x0, =stack; mov sp, x0; mov x29, 0; mov x30, 0\n"
    "  ldr x0, =kmain; br x0\n"
    ".ltorg\n"
    "enter_user:\n"
    "  dsb ishst\n"
    "  mov x9, 0x3c0; msr spsr_el1, x9\n"
    "  mov x9, 0x400000; msr elr_el1, x9\n"
    "  eret\n"
    ".balign 2048\n"
    "vectors:\n"
    ".rept 8; bl kernel_trap; .balign 128; .endr\n"
    "  mrs x9, esr_el1; lsr x9, x9, 26; sub x9, x9, 0x15\n"
    "  adrp x10, faulted; str x9, [x10, :lo12:faulted]\n"
    "  ret\n"
    ".balign 4096\n"
    "user_code:\n"
    "  cbz x1, 1f\n"
    "  str x2, [x0]\n"
    "1: ldr x0, [x0]\n"
    "  svc 0\n"
    ".balign 4096\n"
    ".data\n"
    ".balign 4096\n"
    "kernel_table: .quad 0x60000000000405, 0x40000040000701; .skip 4080\n"
    ".bss\n"
    ".balign 4096\n"
    "empty_table: .skip 4096\n"
    ".skip 8192; stack:\n"
    ".popsection\n");

extern char user_code[], vectors[], empty_table[];
word enter_user(word va, word write, word value);

static void put(char c) { *(volatile char *)UART = c; }
static void halt(void) { for (;;) asm volatile("wfi"); }

/* The identity map is global, so no change of ASID would hide it. */
static void set_up_cpu(void) {
  asm volatile("msr vbar_el1, %0" ::"r"(vectors));
  asm volatile("msr ttbr0_el1, %0; isb; tlbi vmalle1; dsb nsh; isb" ::"r"(ENTRY(empty_table)) : "memory");
}

/* The 32 frames are consecutive, so each root gets its own. It is in place for TTBR0 and TLBI. */
static word asid_of(word *root) { return ((word)root / PAGE % 32 + 1) << 48; }

static void flush_page_of(word asid, word va) {
  asm volatile("dsb ishst; tlbi vae1is, %0; dsb ish; isb" ::"r"(asid | va / PAGE) : "memory");
}

static void flush_page(word va) {
  word ttbr;
  asm volatile("mrs %0, ttbr0_el1" : "=r"(ttbr));
  flush_page_of(ttbr >> 48 << 48, va);
}

static void flush_space(word *root) {
  asm volatile("dsb ishst; tlbi aside1is, %0; dsb ish; isb" ::"r"(asid_of(root)) : "memory");
}

static void switch_space(word *root) {
  asm volatile("dsb ishst; msr ttbr0_el1, %0; isb" ::"r"(asid_of(root) | ENTRY(root)) : "memory");
}

static void print(const char *s) { while (*s) put(*s++); }

static void finish(const char *a, const char *b) {
  print(a);
  print(b);
  print("\n");
  halt();
}

static void panic(const char *why) { finish("panic: ", why); }
void kernel_trap(void) { panic("trap in the kernel"); }

void *memset(void *to, int byte, __SIZE_TYPE__ n) {
  for (volatile char *at = to; n > 0; n--) *at++ = byte;
  return to;
}

/* Frames: a last-in, first-out list, so that the same few are used again and again. */

static word pool[32][PAGE / sizeof(word)] __attribute__((aligned(PAGE)));
static word *free_list;

static void free_page(word *page) {
  memset(page, 0x5a, PAGE);
  page[0] = (word)free_list;
  free_list = page;
}

static word *alloc_page(void) {
  word *page = free_list;
  if (!page) panic("out of memory");
  free_list = (word *)page[0];
  memset(page, 0, PAGE);
  return page;
}

static word *page_holding(word value) {
  word *page = alloc_page();
  page[0] = value;
  return page;
}

/* Tables */

static word *leaf_table(word *table, word va) {
  for (int level = LEVELS - 1; level > 0; level--) {
    word *entry = &table[INDEX(va, level)];
    if (!(*entry & PRESENT)) *entry = ENTRY(alloc_page()) | TABLE;
    table = TARGET(*entry);
  }
  return table;
}

static word *entry_of(word *root, word va) { return &leaf_table(root, va)[INDEX(va, 0)]; }

static void map_page(word *root, word va, void *page, word flags) {
  word *entry = entry_of(root, va);
  *entry = ENTRY(page) | flags | PRESENT;
}

static void unmap_page(word *root, word va) {
  word *entry = entry_of(root, va);
  *entry = 0;
}

static word *new_space(void) {
  word *root = alloc_page();
  map_page(root, CODE, user_code, USER_TEXT);
  return root;
}

/* User mode makes one access and comes back. A fault may be spurious, so it gets a second try. */

word faulted;

static word user_access(word va, word write, word value) {
  word result = enter_user(va, write, value);
  if (!faulted) return result;
  flush_page(va);
  result = enter_user(va, write, value);
  if (faulted) panic("page fault in user mode");
  return result;
}

static void user_write(word va, word value) { user_access(va, 1, value); }

static void expect(word va, word value) {
  if (user_access(va, 0, 0) != value) panic("stale translation");
}

/* The scenario */

static void churn(void) {
  for (int i = 0; i < 4; i++) {
    word *pages[8];
    for (int j = 0; j < 8; j++) pages[j] = alloc_page();
    for (int j = 8; j-- > 0;) free_page(pages[j]);
  }
}

static void make_heap(word *root) {
#if BUG == 1
  map_page(root, HEAP, alloc_page(), USER_READ); /* guilty 1 */
#else
  map_page(root, HEAP, alloc_page(), USER_WRITE);
#endif
  map_page(root, HEAP + PAGE, page_holding(2), USER_WRITE);
}

static void shrink_heap(word *root) {
  word *page = TARGET(*entry_of(root, HEAP + PAGE));
  unmap_page(root, HEAP + PAGE);
  flush_page(HEAP + PAGE);
#if BUG == 2
  free_page(leaf_table(root, HEAP + PAGE)); /* guilty 2 */
#else
  free_page(page);
#endif
}

/* Break before make: a page moves only by way of an invalid entry and an invalidation. */
static void replace_heap(word *root) {
  unmap_page(root, HEAP); /* guilty 3 */
#if BUG != 3
  flush_page(HEAP);
#endif
  map_page(root, HEAP, page_holding(3), USER_WRITE);
}

static void replace_shared(word *root) {
  unmap_page(root, SHARED); /* guilty 4 */
#if BUG == 4
  flush_page_of(0, SHARED); /* The wrong ASID. QEMU flushes the page for all of them. */
#else
  flush_page(SHARED);
#endif
  map_page(root, SHARED, page_holding(5), SHARED_FLAGS);
}

static void harmless_changes(word *root) {
  /* Not present to present, then more rights: at worst a spurious fault. */
  map_page(root, SPARE, page_holding(6), USER_READ);
  expect(SPARE, 6);
  *entry_of(root, SPARE) &= ~READ_ONLY;
  user_write(SPARE, 7);

  /* A bit that the hardware ignores. */
  *entry_of(root, SPARE) |= SOFTWARE;
  expect(SPARE, 7);

  /* Several changes and one flush. */
  map_page(root, SPARE + PAGE, page_holding(8), USER_READ);
  expect(SPARE + PAGE, 8);
  unmap_page(root, SPARE);
  unmap_page(root, SPARE + PAGE);
  flush_space(root);

  /* A switch needs no flush, but a space that is not loaded stays cached under its ASID. */
  word *other = new_space();
  map_page(other, SPARE, page_holding(9), USER_READ);
  switch_space(other);
  expect(SPARE, 9);
  switch_space(root);
  unmap_page(other, SPARE);
  flush_page_of(asid_of(other), SPARE);
  map_page(other, SPARE, page_holding(10), USER_READ);
  expect(HEAP, 3);
  switch_space(other);
  expect(SPARE, 10);
  switch_space(root);
}

void kmain(void) {
  set_up_cpu();
  for (int i = 0; i < 32; i++) free_page(pool[i]);
  churn();

  word *root = new_space();
  make_heap(root);
  map_page(root, SHARED, page_holding(4), SHARED_FLAGS);
  switch_space(root);
  user_write(HEAP, 1);
  expect(HEAP + PAGE, 2);

  shrink_heap(root);
  churn();
  word *buffer = alloc_page();
  flush_space(root);
  expect(HEAP, 1);
  free_page(buffer);

  replace_heap(root);
  expect(HEAP, 3);

  expect(SHARED, 4);
  replace_shared(root);
  expect(SHARED, 5);
  unmap_page(root, SHARED);
  flush_page(SHARED);

  harmless_changes(root);
  finish("ok", "");
}
