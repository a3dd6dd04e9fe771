//! Reads and writes the screen of a BEKA unit. No command reads any other setting.

use crate::protocol::beka::encoder::builder::UnitSettings;
use crate::protocol::beka::grammar;
use crate::protocol::fuzz::Setting;

pub(super) fn screen(settings: UnitSettings) -> Setting {
    let read = |received: &[u8]| {
        let bitmap = &received[memchr::memmem::find(received, b"BM")?..];
        Some(bitmap.get(..grammar::bitmap_size(bitmap).ok()?.1)?.into())
    };
    Setting {
        name: "screen",
        // An upload takes seconds, so only the case that fills the screen is read back.
        code: Some(b"<FS>"),
        query: vec![settings.terminated(b"<UE>"), settings.terminated(b"<US>")],
        read: Box::new(read),
        write: Box::new(move |bitmap, _| settings.download("<DS>", bitmap)),
    }
}
