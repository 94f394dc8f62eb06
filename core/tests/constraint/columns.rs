//! Columns of each width and layout.

use flux_vm_core::constraint::{Element, Strided};

use super::*;

fn read(column: Column) -> Result<Vec<i64>> {
    let rows = check_many(&compile(".inputs n"), &[column], None)?;
    Ok(rows.into_iter().map(|(_, value)| value).collect())
}

#[test]
fn each_width_is_read_at_any_offset_and_stride_in_either_byte_order() {
    use Element::*;
    let limits = [(I8, -128), (U8, 255), (I16, -32_768), (U16, 65_535), (I32, i32::MIN.into())];
    let wide = [(U32, u32::MAX.into()), (I64, i64::MIN), (U64, i64::MAX)];
    for (element, limit) in limits.into_iter().chain(wide) {
        let (values, size) = (Vec::from_iter((1..3000).map(|n: i64| limit / n)), element.size());
        for layout in 0..16 {
            let (offset, gap) = (layout & 1, 3 * (layout >> 1 & 1));
            let (is_backward, is_big_endian) = (layout & 4 > 0, layout & 8 > 0);
            let mut data = vec![0xAA; offset + values.len() * (size + gap)];
            let place = |row| {
                offset + (size + gap) * if is_backward { values.len() - 1 - row } else { row }
            };
            for (row, value) in values.iter().enumerate() {
                let cell = &mut data[place(row)..][..size];
                cell.copy_from_slice(&value.to_le_bytes()[..size]);
                if is_big_endian {
                    cell.reverse();
                }
            }
            let (start, stride) = (place(0), place(1).cast_signed() - place(0).cast_signed());
            let is_swapped = is_big_endian != cfg!(target_endian = "big");
            let view =
                Strided { data: &data, start, stride, rows: values.len(), element, is_swapped };
            assert!(read(Column::Strided(view)).unwrap() == values, "{element:?} {layout}");
        }
    }
}

#[test]
fn nothing_is_rounded_or_wrapped() {
    let last = |cell: [u8; 8], element| {
        let data = [&[0; 8 * 2000][..], &cell].concat();
        read(Column::packed(&data, element)).map(|it| it[2000]).map_err(|it| it.to_string())
    };
    assert_eq!(last((-12.0_f64).to_ne_bytes(), Element::F64), Ok(-12));
    for float in [0.5, f64::NAN, f64::INFINITY, 9_007_199_254_740_992.0] {
        let error = last(float.to_ne_bytes(), Element::F64).unwrap_err();
        assert!(error.contains("the input `n` at row 2000"), "{error}");
    }
    let error = last((1_u64 << 63).to_ne_bytes(), Element::U64).unwrap_err();
    assert!(error.contains("row 2000 does not fit a signed 64-bit integer: 9223372036854775808"));
}

#[test]
fn columns_that_do_not_match_are_refused() {
    let (rule, column) = (compile(".inputs a, b"), Column::Integers(&[1, 2]));
    let outside = |start, stride| {
        let (element, is_swapped) = (Element::I16, false);
        Column::Strided(Strided { data: &[0; 4], start, stride, rows: 2, element, is_swapped })
    };
    for (other, cause) in [
        (Column::Integers(&[1]), "the input `a` has 2, but the input `b` has 1"),
        (Column::Bytes(&[b"", b""]), "the input `b` takes an integer"),
        (outside(1, 2), "outside its buffer"),
        (outside(1, -2), "outside its buffer"),
        (outside(1, isize::MAX), "outside its buffer"),
    ] {
        let error = check_many(&rule, &[column, other], None).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
}
