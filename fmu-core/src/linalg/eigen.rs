//! Eigenvalues of a real matrix, by Francis's double-shift QR iteration (Golub and Van Loan, Matrix Computations, 7.5).
//!
//! nalgebra's Schur form stalls on a cluster of equal eigenvalues, which identical cells have, and also builds the vectors.

use nalgebra::DMatrix;
use nalgebra::linalg::{Hessenberg, balancing::balance_parlett_reinsch};

/// After so many sweeps that split nothing off, one has an arbitrary shift, which breaks any symmetry that holds it up.
const SWEEPS_PER_EXCEPTION: u32 = 10;
/// From so many on, an entry is negligible beside the whole matrix, and no longer only beside its neighbours.
const PATIENT_SWEEPS: u32 = 30;
const MOST_SWEEPS: u32 = 300;

/// The eigenvalues as `(re, im)`, or nothing if the QR iteration does not converge.
pub fn eigenvalues(mut matrix: DMatrix<f64>) -> Option<Vec<(f64, f64)>> {
    if !matrix.iter().all(|value| value.abs() < 1e150) {
        return None;
    }
    let mut found = Vec::new();
    // A state that feeds no other, or that none feeds, shows its eigenvalue exactly and cannot be balanced.
    let apart = |matrix: &DMatrix<f64>, k: usize| {
        let others = || (0..matrix.nrows()).filter(move |&other| other != k);
        others().all(|other| matrix[(k, other)] == 0.0) || others().all(|other| matrix[(other, k)] == 0.0)
    };
    while let Some(k) = (0..matrix.nrows()).find(|&k| apart(&matrix, k)) {
        found.push((matrix[(k, k)], 0.0));
        matrix = matrix.remove_row(k).remove_column(k);
    }
    if matrix.is_empty() {
        return Some(found);
    }
    balance_parlett_reinsch(&mut matrix);
    // The last reflection of a sweep has two entries. With a row and a column to spare, it can be taken for three.
    let mut end = matrix.nrows();
    let mut h = Hessenberg::new(matrix).unpack_h().resize(end + 1, end + 1, 0.0);
    let (mut sweeps, largest) = (0, h.amax());
    while end > 0 {
        let floor = if sweeps < PATIENT_SWEEPS { 0.0 } else { largest };
        let splits = |&k: &usize| {
            h[(k, k - 1)].abs() <= f64::EPSILON * (h[(k, k)].abs() + h[(k - 1, k - 1)].abs() + floor)
        };
        let start = (1..end).rev().find(splits).unwrap_or(0);
        if start > 0 {
            h[(start, start - 1)] = 0.0;
        }
        match end - start {
            1 => found.push((h[(start, start)], 0.0)),
            2 => found.extend(of_pair(&h, start)),
            _ if sweeps == MOST_SWEEPS => return None,
            _ => {
                sweeps += 1;
                sweep(&mut h, start, end, sweeps % SWEEPS_PER_EXCEPTION == 0);
                continue;
            }
        }
        (end, sweeps) = (start, 0);
    }
    Some(found)
}

/// Those of the block of two that begins at `k`.
fn of_pair(h: &DMatrix<f64>, k: usize) -> [(f64, f64); 2] {
    let (half_gap, last, product) =
        (0.5 * (h[(k, k)] - h[(k + 1, k + 1)]), h[(k + 1, k + 1)], h[(k, k + 1)] * h[(k + 1, k)]);
    let square = half_gap * half_gap + product;
    let spread = square.abs().sqrt();
    if square < 0.0 {
        return [(last + half_gap, spread), (last + half_gap, -spread)];
    }
    // This way round, a slow mode does not cancel against a fast one.
    let far = half_gap + spread.copysign(half_gap);
    [(last + far, 0.0), (if far == 0.0 { last } else { last - product / far }, 0.0)]
}

/// One iteration on a diagonal block of three or more, which leaves the rest of `h` out of date.
fn sweep(h: &mut DMatrix<f64>, start: usize, end: usize, is_exceptional: bool) {
    let last = end - 1;
    // The shifts are the roots of (s - a)(s - d) = product.
    let (a, d, product) = if is_exceptional {
        let size = h[(last, last - 1)].abs() + h[(last - 1, last - 2)].abs();
        (h[(last, last)] + 0.75 * size, h[(last, last)] + 0.75 * size, -0.4375 * size * size)
    } else {
        (h[(last - 1, last - 1)], h[(last, last)], h[(last, last - 1)] * h[(last - 1, last)])
    };
    // Taking the differences first keeps the digits that tell the members of a cluster apart.
    let (top, below) = (h[(start, start)], h[(start + 1, start)]);
    let mut bulge = [
        (top - a) * (top - d) - product + below * h[(start, start + 1)],
        below * ((top - a) + (h[(start + 1, start + 1)] - d)),
        below * h[(start + 2, start + 1)],
    ];
    for k in start..last {
        let count = (end - k).min(3);
        if k > start {
            bulge = std::array::from_fn(|j| if j < count { h[(k + j, k - 1)] } else { 0.0 });
        }
        let Some(normal) = reflector(bulge) else { continue };
        let (size, [u, v, w], entries) = (h.nrows(), normal, h.as_mut_slice());
        let reflect = |x: &mut f64, y: &mut f64, z: &mut f64| {
            let overlap = u * *x + v * *y + w * *z;
            (*x, *y, *z) = (*x - overlap * u, *y - overlap * v, *z - overlap * w);
        };
        for column in entries.chunks_exact_mut(size).take(end).skip(k.max(start + 1) - 1) {
            let [x, y, z] = &mut column[k..k + 3] else { unreachable!("they are three") };
            reflect(x, y, z);
        }
        let mut columns =
            entries[k * size..].chunks_exact_mut(size).map(|column| &mut column[start..end.min(k + 4)]);
        let [x, y, z] = [(); 3].map(|()| columns.next().unwrap_or_default());
        x.iter_mut().zip(y).zip(z).for_each(|((x, y), z)| reflect(x, y, z));
        (1..count).filter(|_| k > start).for_each(|j| h[(k + j, k - 1)] = 0.0);
    }
}

/// The u for which I - u u' turns a vector onto the first axis, unless it is zero.
fn reflector(vector: [f64; 3]) -> Option<[f64; 3]> {
    let scale = Some(vector.iter().map(|each| each.abs()).sum::<f64>()).filter(|scale| scale.is_normal())?;
    let [x, y, z] = vector.map(|each| each / scale);
    let length = (x * x + y * y + z * z).sqrt().copysign(x);
    let factor = (length * (x + length)).sqrt().recip();
    Some([x + length, y, z].map(|each| factor * each))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its eigenvalues are the roots of unity, and the usual shifts leave it as it is.
    #[test]
    fn a_cyclic_shift_needs_the_exceptional_sweep() {
        let found =
            eigenvalues(DMatrix::from_fn(7, 7, |row, column| f64::from((row + 1) % 7 == column))).unwrap();
        for angle in (0..7).map(|k| std::f64::consts::TAU * f64::from(k) / 7.0) {
            assert!(
                found.iter().any(|(re, im)| (re - angle.cos()).hypot(im - angle.sin()) < 1e-13),
                "{found:?}"
            );
        }
    }

    /// Fifty leaky capacitors in series with one inductor.
    #[test]
    fn identical_cells_have_a_cluster() {
        let entry = |row, column| match (row, column) {
            (0, 0) => -400.0,
            (0, _) => -200.0,
            (_, 0) => 200.0,
            _ => -2e-4 * f64::from(row == column),
        };
        let found = eigenvalues(DMatrix::from_fn(51, 51, entry)).unwrap();
        let near =
            |re: f64, im: f64| found.iter().filter(|each| (each.0 - re).hypot(each.1 - im) < 1e-9).count();
        let ringing = f64::sqrt(50.0 * 200.0 * 200.0 - 199.9999 * 199.9999);
        assert_eq!([near(-2e-4, 0.0), near(-200.0001, ringing), near(-200.0001, -ringing)], [49, 1, 1]);
    }
}
