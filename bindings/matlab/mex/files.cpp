// Matrix Market files.
#include <cmath>

#include "commands.hpp"
#include "handle.hpp"

namespace gateway {
namespace {

struct File {
  explicit File(const Input &request)
      : handle(make<rcadmm_matrix>(rcadmm_matrix_read, request["file"].text().c_str())) {}

  int64_t get(const char *key) const { return get_int(rcadmm_matrix_get_int, handle.get(), key); }
  Shape shape() const { return {get("rows"), get("cols")}; }

  Handle<rcadmm_matrix> handle;
};

}  // namespace

Array command::read_dense(const Input &request) {
  const File file(request);
  const bool complex = file.get("complex");
  Array x = zeros(file.shape(), complex);
  check((complex ? rcadmm_matrix_dense_complex : rcadmm_matrix_dense)(
      file.handle.get(), NAN, data(x), file.shape().cells()));
  return x;
}

Array command::read_entries(const Input &request) {
  const File file(request);
  const bool complex = file.get("complex");
  const int64_t count = file.get("count");
  std::vector<int64_t> row(static_cast<size_t>(count)), col(row.size());
  Array values = zeros({count, 1}, complex);
  check((complex ? rcadmm_matrix_entries_complex : rcadmm_matrix_entries)(
      file.handle.get(), row.data(), col.data(), index_base, data(values), count));

  Array entries = record();
  put(entries, "i", column(std::vector<double>(row.begin(), row.end())));
  put(entries, "j", column(std::vector<double>(col.begin(), col.end())));
  put(entries, "v", std::move(values));
  put(entries, "size", pair(file.shape()));
  return entries;
}

Array command::write_dense(const Input &request) {
  const Input x = request["M"];
  check((x.is_complex() ? rcadmm_write_dense_complex : rcadmm_write_dense)(
      request["file"].text().c_str(), x.shape().rows, x.shape().cols,
      x.values(x.count(), x.is_complex())));
  return nullptr;
}

Array command::write_entries(const Input &request) {
  const Shape size = request["size"].size();
  const Positions at(request);
  const Input v = request["v"];
  check((v.is_complex() ? rcadmm_write_entries_complex : rcadmm_write_entries)(
      request["file"].text().c_str(), size.rows, size.cols, at.count, at.row.data(), at.col.data(),
      index_base, v.values(at.count, v.is_complex())));
  return nullptr;
}

}  // namespace gateway
