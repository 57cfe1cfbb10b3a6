#![no_std]
#![no_main]

pub mod paging {
    pub trait Level {
        fn shift(&self) -> usize;
    }
    pub struct Table<const N: usize>(pub [u64; N]);

    impl<const N: usize> Level for Table<N> {
        #[inline(never)]
        fn shift(&self) -> usize {
            self.0.iter().map(|entry| (*entry & 7) as usize).sum()
        }
    }

    #[inline(never)]
    pub fn map_page<T: Copy>(slot: *mut T, value: T) {
        unsafe { slot.write_volatile(value) }
    }
}

#[no_mangle]
pub extern "C" fn _start(table: &paging::Table<512>, slot: *mut (u8, usize)) {
    use paging::Level;
    paging::map_page(slot, (1, table.shift()));
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}

#[no_mangle]
extern "C" fn rust_eh_personality() {}
